"""The entry points, `decode-wav` and `lextree`.

A command is a module with `add_arguments(parser)` and `run(arguments) -> exit status`. Only the
one that is called is imported.
"""

import argparse
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

# Our matrix products are too small to gain from threads, and -j uses the cores better.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from _lextree.errors import InputError, log

COMMANDS = {
    "wer": "count the word errors of transcripts, or compare two systems",
    "rescore": "rescore lattices with another language model",
    "align": "find the word and phone times of known transcripts",
    "spot": "find keywords in recordings or live audio",
    "pronounce": "show how words are pronounced",
    "warm": "fill the cache, so that no later run waits",
    "lm train": "train a language model on text",
    "lm cluster": "cluster words into classes",
    "lm add": "add words to a class model",
    "lm mix": "interpolate language models",
    "lm ppl": "measure a language model's perplexity",
    "lm convert": "change a language model's format, or prune it",
    "lm info": "describe a language model",
    "am train": "train an acoustic model",
    "am adapt": "adapt an acoustic model to transcribed speech",
}


def decode_wav(argv: Sequence[str] | None = None) -> int:
    """Run `decode-wav`."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words == ["--version"]:
        return _print_version()
    return _run("decode-wav", "decode", "transcribe recordings", words)


def lextree(argv: Sequence[str] | None = None) -> int:
    """Run `lextree COMMAND`."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words == ["--version"]:
        return _print_version()
    for name, summary in COMMANDS.items():
        length = len(name.split())
        if words[:length] == name.split():
            return _run(f"lextree {name}", name.replace(" ", "_"), summary, words[length:])
    listing = "\n".join(f"  {name:12}{summary}" for name, summary in COMMANDS.items())
    asked = bool({"-h", "--help"} & set(words))
    print(f"usage: lextree COMMAND ...\n\n{listing}", file=sys.stdout if asked else sys.stderr)
    return 0 if asked else 2


def _print_version() -> int:
    from importlib.metadata import version

    print("lextree", version("lextree"))
    return 0


def _run(program: str, module: str, summary: str, argv: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    handler = logging.StreamHandler()
    erase_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
    handler.setFormatter(logging.Formatter(f"{erase_progress}{program}: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        command = _import_for_good(f"lextree.cli.{module}")
        parser = argparse.ArgumentParser(program, description=summary, allow_abbrev=False)
        command.add_arguments(parser)
        parser.add_argument("-q", "--quiet", action="store_true", help="no progress or notices")
        arguments = parser.parse_intermixed_args(argv)
        log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
        status = command.run(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        log.error("%s", error)
    except BrokenPipeError:
        _drop_unwritable_output()
        log.error("the output was closed")
    except OSError as error:
        _drop_unwritable_output()
        log.error("%s", InputError(error.strerror or str(error), error.filename))
    except MemoryError:
        log.error("out of memory")
    except KeyboardInterrupt:
        log.error("interrupted")
        return 130
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
    return 1


def _drop_unwritable_output() -> None:
    """Python would otherwise fail again, with a traceback, as it flushes on exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _import_for_good(name: str) -> ModuleType:
    """Import, and hide the result from the garbage collector, which would keep rescanning it."""
    if name in sys.modules:
        return sys.modules[name]
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
