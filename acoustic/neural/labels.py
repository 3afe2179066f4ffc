"""What the columns of a model's output stand for."""

from pathlib import Path
from typing import Any, NamedTuple

from _lextree.errors import InputError
from acoustic.neural.settings import read_json, read_settings
from lexicon.text_file import read_blocks

LABEL_FILES = (
    "vocab.json",
    "labels.json",
    "alphabet.json",
    "tokens.txt",
    "labels.txt",
    "vocab.txt",
)
WORD_DELIMITER = "|"
_BLANKS = ("<blank>", "<blk>", "<pad>", "[PAD]", "", "<eps>", "<epsilon>", "_", "-")


class Labels(NamedTuple):
    names: tuple[str, ...]
    blank: int


def read_labels(folder: Path, count: int, language: str | None) -> Labels:
    """Labels for `count` outputs. Of a vocabulary for each language, that of `language`."""
    path = next((folder / name for name in LABEL_FILES if (folder / name).exists()), None)
    if path is None:
        raise InputError(f"has no labels: add one of {', '.join(LABEL_FILES)}", folder)
    names = _from_json(path, language) if path.suffix == ".json" else _from_text(path)
    tokenizer = read_settings(folder / "special_tokens_map.json")
    tokenizer |= read_settings(folder / "tokenizer_config.json")
    if "Phoneme" in str(tokenizer.get("tokenizer_class")):
        raise InputError("the model gives phonemes; choose one that was trained on letters", folder)
    if max(names, default=0) >= count + 2 or not names:  # <s> and </s> often have no output
        raise InputError(f"has {len(names)} labels, but the model has {count} outputs", path)
    names = _added_tokens(folder, tokenizer) | names
    blank = _find_blank(folder, names, count, _text_of(tokenizer.get("pad_token")))
    if sum(index not in names for index in range(count)) > 2:
        raise InputError(f"has {len(names)} labels, but the model has {count} outputs", path)
    if blank is None:
        raise InputError("no label is the CTC blank: name it <blank> or <pad>", path)
    names.setdefault(blank, "<blank>")
    delimiter = _text_of(tokenizer.get("word_delimiter_token"))
    listed = (names.get(index, f"<unused{index}>") for index in range(count))
    return Labels(tuple(WORD_DELIMITER if name == delimiter else name for name in listed), blank)


def _from_json(path: Path, language: str | None) -> dict[int, str]:
    content = read_json(path)
    if isinstance(content, dict) and isinstance(content.get("labels"), list):
        content = content["labels"]
    if isinstance(content, list) and all(isinstance(name, str) for name in content):
        return dict(enumerate(content))
    if isinstance(content, dict) and any(isinstance(each, dict) for each in content.values()):
        if language is None and len(content) == 1:
            (language,) = content
        if language not in content:
            raise InputError(f"has labels for several languages, but none for {language}", path)
        content = content[language]
    if not (isinstance(content, dict) and all(type(i) is int and i >= 0 for i in content.values())):
        raise InputError("must list the labels, or map each to its index", path)
    return {index: name for name, index in content.items()}


def _from_text(path: Path) -> dict[int, str]:
    """A label a line, all of them followed by their index or none."""
    lines = "".join(read_blocks(path)).split("\n")
    while lines and not lines[-1]:
        lines.pop()
    fields = [line.replace("\t", " ").rstrip().rpartition(" ") for line in lines if line.strip()]
    if all(space and index.isdecimal() for _, space, index in fields):
        return {int(index): name.strip() or " " for name, _, index in fields}
    return {index: line.strip() or line[:1] for index, line in enumerate(lines)}


def _added_tokens(folder: Path, tokenizer: dict[str, Any]) -> dict[int, str]:
    added = read_settings(folder / "added_tokens.json")
    names = {index: name for name, index in added.items() if isinstance(index, int)}
    if isinstance(described := tokenizer.get("added_tokens_decoder"), dict):
        for index, token in described.items():
            if index.isdecimal() and (name := _text_of(token)):
                names[int(index)] = name
    return names


def _find_blank(folder: Path, names: dict[int, str], count: int, pad: str | None) -> int | None:
    indices = {name: index for index, name in names.items() if index < count}
    if pad in indices:
        return indices[pad]
    configured = read_settings(folder / "config.json").get("pad_token_id")
    if isinstance(configured, int) and 0 <= configured < count:
        return configured
    if len(indices) == count - 1 and count - 1 not in names:
        return count - 1  # NeMo lists no blank, and puts it last
    return next((indices[name] for name in _BLANKS if name in indices), None)


def _text_of(token: Any) -> str | None:
    text = token.get("content") if isinstance(token, dict) else token
    return text if isinstance(text, str) else None
