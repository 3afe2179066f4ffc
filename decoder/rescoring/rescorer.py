"""Language models for a second pass, and what they remember of one recording."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from _lextree.errors import InputError, StrPath
from decoder.lattice.batch import drawn_from
from decoder.lattice.lattice import Lattice
from decoder.lattice.neural import NeuralPass, NeuralSettings
from decoder.lattice.rescoring import MAX_LINKS, rescored
from decoder.transcript import Transcript
from lm import LanguageModel, load_model
from lm.neural.trees import is_neural

Step = Callable[[Lattice], Lattice]


class SecondPass:
    """Takes the segments of one recording or stream, in order."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps

    def rescore(
        self,
        first: Transcript,
        *,
        lattice: bool = False,
        nbest: int = 0,
        confidence: bool = False,
        consensus: bool = False,
    ) -> Transcript:
        """The transcript of the lattice of `first`, once rescored. With none, `first` stays."""
        if first.lattice is None or first.rejected:
            return first
        graph = first.lattice
        for step in self._steps:
            graph = step(graph)
        result = drawn_from(graph, nbest=nbest, confidence=confidence, consensus=consensus)
        return replace(result, id=first.id, lattice=graph if lattice else None)


class Rescorer:
    """One language model or several, by name or loaded, which rescore a lattice in turn.

    A neural model is interpolated with the scores before it, and any other replaces them.
    `prompt`, `budget` and `neural_weight` are those of `NeuralSettings`.
    """

    def __init__(
        self,
        models: LanguageModel | StrPath | Sequence[LanguageModel | StrPath],
        *,
        prompt: str = "",
        budget: float | None = None,
        neural_weight: float | None = None,
        encoding: str | None = None,
    ) -> None:
        given = {"budget": budget, "weight": neural_weight}
        changes = {name: value for name, value in given.items() if value is not None}
        self.settings = NeuralSettings(prompt=prompt, **changes)  # type: ignore[arg-type]
        listed = (
            models if isinstance(models, Sequence) and not isinstance(models, str) else [models]
        )
        self.models = tuple(
            load_model(each, encoding=encoding) if isinstance(each, str | os.PathLike) else each
            for each in listed
        )
        if (prompt or changes) and not any(map(is_neural, self.models)):
            raise InputError("a prompt, a budget and a neural weight need a neural language model")

    def begin(self) -> SecondPass:
        """Start a recording."""
        return SecondPass([self._step(model) for model in self.models])

    def _step(self, model: LanguageModel) -> Step:
        if is_neural(model):
            return NeuralPass(model, self.settings, MAX_LINKS).rescore
        return partial(rescored, model=model, max_links=MAX_LINKS, name="a lattice")
