"""What alignment needs to know of a family of acoustic models, besides its scores."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from decoder.alignment.graph import TextGraph

#: One way to say a written word: `("nineteen", "eighty", "four")`.
Reading = tuple[str, ...]


class Sound(NamedTuple):
    """A word or a letter that was recognised, and its frames."""

    letters: str
    start: int
    end: int


#: Roughly recognises the blocks of scores of one utterance.
Listener = Callable[[Iterable[np.ndarray]], list[Sound]]


class Tolerance(NamedTuple):
    """How badly words may fit before a gap takes their place. All costs are in nats.

    A word's *deficit* is how far it scores below the best unit, for each of its frames.
    """

    #: The typical deficit of the speech that this suits.
    deficit: float
    #: What a frame of sound costs in a gap, and what it costs to open one.
    margin: float
    opening: float


class Costs(NamedTuple):
    """The settings for one family."""

    #: Words fit badly in noise or with an accent, and are no less there. The tolerance moves
    #: between these two with the deficits near by.
    clear: Tolerance
    unclear: Tolerance
    #: For each written word that a gap passes.
    skipping: float
    #: What a frame of silence costs in a gap, beyond what it does in a pause.
    silence: float
    #: The evidence that isolated words need, for each nat of freedom that there was to place them.
    chance: float
    #: The deficit at which a word's confidence is one half, and the spread of the sigmoid.
    doubtful: float
    spread: float


class Family(Protocol):
    """HMMs with a dictionary, or CTC labels with spellings."""

    costs: Costs
    #: How many units there are, and which of them stand for no speech.
    width: int
    quiet_units: np.ndarray
    #: In seconds: how long a word's sound begins before its first frame, and ends after its last.
    lead: float
    lag: float

    def words(self, written: str, english: bool) -> list[str]:
        """The plainest reading of a written word."""

    def knows(self, word: str) -> bool:
        """Whether `word` can be put in a graph."""

    def is_noise(self, mark: str) -> bool:
        """Whether the model knows how a mark such as `[NOISE]` sounds."""

    def letters(self, word: str) -> str:
        """A known word as the listener would write it."""

    def guess(self, words: Sequence[str]) -> None:
        """Come to know those of `words` that can be guessed."""

    def graph(self, passage: Sequence[Sequence[Reading]]) -> TextGraph:
        """The graph of one reading of each written word in turn, with optional pauses."""

    def listener(self, words: Sequence[str]) -> Listener:
        """A recogniser for speech that is expected to be much like `words`."""
