"""A language model with pyctcdecode's weights."""

import json
import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import lm
from _lextree.errors import InputError, StrPath
from lexicon.text_file import read_lines
from lexicon.vocabulary import SPECIAL_WORDS
from lm.formats.folders import Attributes, find_model, read_attributes

# A decoder is pickled with its model's path, so that a forked worker finds the model loaded.
_LOADED: WeakValueDictionary[tuple[Path, int, int], lm.LanguageModel] = WeakValueDictionary()


class LanguageModel:
    """A model, its known words and its weights.

    Args:
        kenlm_model: A model's file, a `kenlm.Model`, or any of our language models.
        unigrams: The words that count as known. By default, all of the model's.
        alpha: The weight of the model's log probabilities.
        beta: A bonus for each word.
        unk_score_offset: The log10 price of unknown words beside `<unk>`, for each 20 letters.
        score_boundary: Whether `<s>` and `</s>` count.
    """

    def __init__(
        self,
        kenlm_model: Any,
        unigrams: Collection[str] | None = None,
        alpha: float = 0.5,
        beta: float = 1.5,
        unk_score_offset: float = -10.0,
        score_boundary: bool = True,
    ) -> None:
        source = kenlm_model.path if hasattr(kenlm_model, "BaseScore") else kenlm_model
        is_file = isinstance(source, str | bytes | os.PathLike)
        self.path = Path(os.fsdecode(source)).absolute() if is_file else None
        self.model: lm.LanguageModel = source if self.path is None else _load(self.path)
        self.unigrams = frozenset(() if unigrams is None else unigrams) or None
        self.alpha, self.beta = alpha, beta
        self.unk_score_offset, self.score_boundary = unk_score_offset, score_boundary

    @property
    def order(self) -> int:
        """The length of the longest n-grams, or 1 for a model of another kind."""
        return getattr(self.model, "order", 1)

    @property
    def attributes(self) -> Attributes:
        """The weights as they are now."""
        return Attributes(self.alpha, self.beta, self.unk_score_offset, self.score_boundary)

    def reset_params(self, **params: Any) -> None:
        """Change `alpha`, `beta`, `unk_score_offset` or `score_boundary`. None changes nothing."""
        given = {name: params[name] for name in Attributes._fields if params.get(name) is not None}
        for name, value in given.items():
            if not hasattr(value, "__float__"):
                raise InputError(f"{name} must be a number, not {value!r}")
        vars(self).update(given)

    def save_to_dir(self, filepath: StrPath, unigram_encoding: str | None = None) -> None:
        """Write `attrs.json`, `unigrams.txt` and a copy of the model."""
        folder = Path(filepath)
        folder.mkdir(parents=True, exist_ok=True)
        if self.path is None:
            lm.save_model(self.model, folder / "model.lm")
        elif not (folder / self.path.name).exists() or not self.path.samefile(
            folder / self.path.name
        ):
            shutil.copyfile(self.path, folder / self.path.name)
        *weights, score_boundary = self.attributes
        attributes = Attributes._make([*map(float, weights), bool(score_boundary)])
        (folder / "attrs.json").write_text(json.dumps(attributes._asdict()))
        words = self.model.vocabulary.words[len(SPECIAL_WORDS) :]
        known = sorted(word for word in words if self.unigrams is None or word in self.unigrams)
        text = "".join(f"{word}\n" for word in known)
        (folder / "unigrams.txt").write_text(text, unigram_encoding or "utf-8")

    @classmethod
    def load_from_dir(
        cls, filepath: StrPath, unigram_encoding: str | None = None
    ) -> "LanguageModel":
        """The inverse of `save_to_dir`."""
        path, words = find_model(filepath), None
        if (listing := path.with_name("unigrams.txt")).exists():
            words = [word for _, word in read_lines(listing, encoding=unigram_encoding)]
        return cls(path, words, *(read_attributes(filepath) or Attributes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path or self.model, self.unigrams, *self.attributes)


def _load(path: Path) -> lm.LanguageModel:
    if not path.is_file():
        return lm.load_model(path)
    key = path, path.stat().st_size, path.stat().st_mtime_ns
    if (model := _LOADED.get(key)) is None:
        model = _LOADED[key] = lm.load_model(path)
    return model
