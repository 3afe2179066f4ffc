"""Turning the records of a search into transcripts and lattices."""

from collections.abc import Sequence

import numpy as np

from _lextree.pools import NONE
from decoder.ctc.prefixes import written_out
from decoder.ctc.settings import CALIBRATION, CALIBRATION_WITHOUT_MODEL
from decoder.ctc.state import State
from decoder.ctc.traceback import BEGINNING, Steps, best_path
from decoder.ctc.vocabulary import SpelledVocabulary
from decoder.lattice.lattice import Lattice
from decoder.lattice.word_graph import NULL
from decoder.search import Weights
from decoder.transcript import Transcript, Word
from lexicon.vocabulary import END_ID, UNKNOWN_ID

#: A CTC model marks a letter with a spike somewhere inside its sound. A word begins about this
#: many seconds before its first spike, and ends this many after its last, or as the next begins.
LEAD, LAG = 0.04, 0.06


class Results:
    """Reads results off the state of a search, as it is now."""

    def __init__(
        self, state: State, vocabulary: SpelledVocabulary, listed: Sequence[str], frame_rate: float
    ) -> None:
        self.records = state.records[: state.used["records"].item()]
        self._prefixes, self._vocabulary, self._listed = state.prefixes, vocabulary, listed
        self._rate, self._frames = frame_rate, state.control["frame"].item()

    def spellings(self, records: np.ndarray) -> list[str]:
        """The letters of these records, as the labels wrote them."""
        return written_out(self._prefixes, records["prefix"])

    def names(self, records: np.ndarray) -> list[str]:
        """The words of these records, as the language model or the word list writes them."""
        words, in_its_case = self._vocabulary.model.vocabulary.words, self._vocabulary.in_its_case

        def name(word: int, entry: int, spelling: str) -> str:
            if entry != NONE:
                return self._listed[entry]
            return in_its_case(spelling) if word == UNKNOWN_ID else words[word]

        columns = records["word"].tolist(), records["entry"].tolist(), self.spellings(records)
        return list(map(name, *columns))

    def transcript(self, last: int) -> Transcript:
        """The words of the best path to the record `last`."""
        path = self.records[best_path(self.records, last)]
        path = path[path["word"] != END_ID]
        starts = np.append(path["start"] / self._rate - LEAD, self._frames / self._rate).clip(0)
        ends = np.minimum(path["end"] / self._rate + LAG, starts[1:])
        words = map(Word, self.names(path), starts.tolist(), ends.tolist())
        return Transcript(tuple(words), self.records["score"].item(last))

    def lattice(self, steps: Steps, weights: Weights) -> Lattice:
        """The lattice of these steps. Words that follow one history at one time share a node."""
        ids, at = np.unique(np.append(steps.before, steps.after), return_inverse=True)
        records, (before, after) = self.records[ids], at.reshape(2, -1)
        labels, words = np.unique([NULL, *self.names(records[1:])], return_inverse=True)
        is_final, is_word = records["word"] == END_ID, ids != BEGINNING
        is_word &= ~is_final
        earlier = self.records["score"][records["back"]]
        language = records["language"].astype(float)
        acoustic = records["score"] - earlier - weights.language_weight * language
        acoustic += weights.insertion_penalty * is_word

        # Every record has a node where it starts, and one where it ends if a pause may follow.
        histories = records["start"].astype(np.int64) << 32 | records["back"]
        _, sharer, shared = np.unique(histories, return_index=True, return_inverse=True)
        opens, closes = sharer[shared], np.arange(len(ids)) + len(ids)
        starts = np.where(is_final, self._frames / self._rate, records["start"] / self._rate - LEAD)
        times = np.append(starts, records["end"] / self._rate + LAG)
        closes[is_final] = closes[is_final][0]
        times[opens[0]], times[closes[is_final]] = -np.inf, np.inf

        detours = earlier[after] - steps.deficits - records["score"][before]
        pauses = (times[closes[before]] < starts[after]) & is_word[before]
        joined, paused = before[~pauses], before[pauses]
        alone = np.append(np.unique(paused), np.flatnonzero(is_final))
        nulls = np.zeros(len(paused), int)
        links = _best_of_parallel(
            np.concatenate([opens[joined], opens[alone], closes[paused]]),
            np.concatenate([opens[after[~pauses]], closes[alone], opens[after[pauses]]]),
            np.concatenate([words[joined], words[alone], words[nulls]]),
            np.concatenate([acoustic[joined] + detours[~pauses], acoustic[alone], detours[pauses]]),
            np.concatenate([language[joined], language[alone], nulls]),
            weights.language_weight,
        )
        nodes = np.unique(links[:2])
        nodes = nodes[np.argsort(times[nodes], kind="stable")]
        rank = np.empty(len(times), np.int32)
        rank[nodes] = np.arange(len(nodes))
        return Lattice(
            times[nodes].clip(0, self._frames / self._rate),
            rank[links[0]],
            rank[links[1]],
            *links[2:],
            labels=tuple(labels.tolist()),
            weights=weights,
            calibration=CALIBRATION if self._vocabulary.has_model else CALIBRATION_WITHOUT_MODEL,
        ).trim()


def _best_of_parallel(
    sources: np.ndarray,
    targets: np.ndarray,
    words: np.ndarray,
    acoustic: np.ndarray,
    language: np.ndarray,
    language_weight: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The links without those that only repeat a better one."""
    order = np.lexsort((-acoustic - language_weight * language, words, targets, sources))
    keys = np.stack([sources, targets, words])[:, order]
    kept = order[np.diff(keys, prepend=-1).any(axis=0)]
    return sources[kept], targets[kept], words[kept], acoustic[kept], language[kept]
