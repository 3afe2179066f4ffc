"""A grammar, the searches of it, and the judgement of what they find."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, Protocol

from _lextree.errors import InputError
from acoustic.scorer import Scorer
from decoder.commands.fit import Judge
from decoder.commands.listener import CommandListener, Wishes
from decoder.commands.spoken import HESITATIONS, SpokenGrammar
from decoder.search import Search
from decoder.spotting.hearing import attentive
from lm.grammar.model import Grammar
from lm.interface import LanguageModel

#: A command is rejected if the chance that it is what was said is below this.
DEFAULT_REJECT = 0.5


class _Searches(Protocol):
    def new_search(self) -> Search: ...


class CommandDecoder:
    """Hears the sentences of a grammar in one acoustic model's scores. Threads may share it.

    Args:
        build: From a language model to an object with `new_search()`.
        reject: From 0, which takes any speech for the nearest sentence, to 1, which takes none.

    Attributes:
        scorer: The acoustic model as it best hears commands. Listeners expect its scores.
    """

    def __init__(
        self,
        grammar: Grammar,
        scorer: Scorer,
        build: Callable[[LanguageModel], _Searches],
        reject: float = DEFAULT_REJECT,
    ) -> None:
        if not (isinstance(reject, Real) and 0 <= reject <= 1):
            raise InputError(f"reject must be a number from 0 to 1, not {reject}")
        self.grammar = grammar
        self.scorer: Scorer = attentive(scorer)
        self.reject: float = reject
        self.judge: Judge = Judge(scorer)
        alphabet = self.judge.background.alphabet
        hesitations = [word for word in HESITATIONS if alphabet is None or alphabet.spell(word)]
        self.lm: SpokenGrammar = SpokenGrammar(grammar, hesitations, may_stop=reject > 0)
        self.decoder: Any = build(self.lm)
        self._idle: list[Search] = [self.decoder.new_search()]

    def new_listener(
        self, *, lattice: bool = False, nbest: int = 0, confidence: bool = False
    ) -> CommandListener:
        """For one recording or stream. The options are those of `Recognizer.transcribe`."""
        wishes = Wishes(self.reject, lattice, nbest, confidence)
        return CommandListener(self.lm, self.judge, self._idle_search, wishes)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    @contextlib.contextmanager
    def _idle_search(self) -> Iterator[Search]:
        try:
            search = self._idle.pop()
        except IndexError:
            search = self.decoder.new_search()
        yield search
        self._idle.append(search)
