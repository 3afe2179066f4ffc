"""Seeded mutations of a good file: a parser must read each one or refuse it with InputError."""

import contextlib
import random
import re

from _lextree.errors import InputError

NUMBERS = (b"0", b"-1", b"1e999", b"nan", b"-inf", b"2147483648", b"9" * 30, b"0.5", b"")
SCRAPS = (b"\0", b"\n", b"\r", b" ", b"\t", b"\xff", b"\\", b'"', b"(", b")", b"=", "é".encode())
INTEGERS = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\0\0\xc0\x7f")


def fuzz(parse, sample, tmp_path, *, rounds=200, name="sample"):
    """Call `parse(path)` on `sample`, then on mutations of it, written to `tmp_path / name`."""
    path = tmp_path / name
    path.write_bytes(sample)
    parse(path)
    for seed in range(rounds):
        rng = random.Random(seed)
        data = sample
        for _ in range(rng.choice((1, 1, 2, 4))):
            data = mutate(data, rng)
        path.write_bytes(data)
        try:
            with contextlib.suppress(InputError):
                parse(path)
        except Exception as error:
            error.add_note(f"on mutation {seed}, which is in {path}")
            raise


def mutate(data, rng):
    # Headers are small and decide the most, so they get a large share.
    at = rng.randint(0, min(len(data), rng.choice((256, len(data), len(data)))))
    lines = data.splitlines(keepends=True) or [b""]
    line, other = rng.randrange(len(lines)), rng.randrange(len(lines))
    match rng.randrange(9):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + rng.randbytes(1) + data[at + 1 :]
        case 2:
            return data[:at] + data[at + rng.randint(1, 16) :]
        case 3:
            return data[:at] + rng.choice(SCRAPS) + data[at:]
        case 4:
            at -= at % 4
            return data[:at] + rng.choice(INTEGERS) + data[at + 4 :]
        case 5:
            number = re.compile(rb"-?\d[\d.]*")
            return data[:at] + number.sub(rng.choice(NUMBERS), data[at:], count=1)
        case 6:
            del lines[line]
        case 7:
            lines.insert(other, lines[line])
        case 8:
            lines[line], lines[other] = lines[other], lines[line]
    return b"".join(lines)
