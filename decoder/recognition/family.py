"""What the recogniser needs of a family of acoustic models."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Protocol

from _lextree.errors import InputError, StrPath
from decoder.search import Search, Weights
from lm import load_model

if TYPE_CHECKING:
    from acoustic.scorer import Scorer
    from decoder.stack import StackSettings
    from lexicon.dictionary import Dictionary
    from lexicon.word_list import WordList
    from lm.interface import LanguageModel


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The arguments of `Recognizer` that shape a search. A family refuses what it cannot honour."""

    dictionary: Dictionary | StrPath | None = None
    guess_pronunciations: bool = True
    closed_vocabulary: bool = False
    #: Results are judged by how well they fit the sound, as commands and keywords are.
    judges_fit: bool = False
    exact_scores: bool = False
    search: str = "tree"
    preset: str = "default"
    #: Each of these two is whole, or a mapping that changes some fields of the default.
    weights: Weights | Mapping[str, float] | None = None
    beams: Any = None
    stack: StackSettings | None = None
    encoding: str | None = None


class SearchFactory(Protocol):
    """The tree of one language model's words, and the searches of it."""

    @property
    def lm(self) -> LanguageModel | None:
        """With any words that were added."""

    @property
    def weights(self) -> Weights:
        """Those that its searches use."""

    @property
    def beams(self) -> Any:
        """Those that its searches use, as a dataclass."""

    def new_search(self) -> Search:
        """A search for one thread."""

    def with_words(self, words: WordList) -> SearchFactory:
        """The same, with these words in place of any that were added before."""


class Family(Protocol):
    """One acoustic model, with the search that fits it."""

    @property
    def presets(self) -> Mapping[str, Any]:
        """The beams of each preset, as dataclasses."""

    def default_weights(self, lm: object) -> Weights:
        """For the language model that the user named, which may be None."""

    def check(self, options: SearchOptions) -> None:
        """Refuse options that make no sense for this family."""

    def scorer(self, options: SearchOptions) -> Scorer:
        """The form of the model that searches listen through."""

    def build(
        self,
        lm: LanguageModel | StrPath | None,
        options: SearchOptions,
        words: WordList | None = None,
    ) -> SearchFactory:
        """With no language model, the family chooses one that helps."""

    def phones(self) -> tuple[str, ...] | None:
        """Those in which a word list may give pronunciations."""


def first_pass_model(lm: LanguageModel | StrPath, encoding: str | None) -> LanguageModel:
    """The model itself, or the one in its file."""
    name = lm if isinstance(lm, str | os.PathLike) else None
    model = load_model(lm, encoding=encoding) if isinstance(lm, str | os.PathLike) else lm
    if name != "default":
        from lm.neural.trees import is_neural

        if is_neural(model):
            raise InputError("a neural language model is for a second pass: use --rescore", name)
    return model


def chosen(default: Any, given: Any) -> Any:
    """Weights or beams: those that are given, or the default with the given fields changed."""
    if given is None or isinstance(given, type(default)):
        return given or default
    if not isinstance(given, Mapping):
        raise InputError(f"this model takes {type(default).__name__}, not {type(given).__name__}")
    for name in given.keys() - {field.name for field in fields(default)}:
        raise InputError(f"--{name.replace('_', '-')} means nothing to this model's search")
    return replace(default, **given)
