"""What SLF leaves to the program that writes it: special words, direction, and a node's time."""

import re

import numpy as np

from decoder.lattice.formats import fields
from decoder.lattice.formats.parsing import NO_WORD, Contents, Header, Rows
from decoder.lattice.paths import Graph
from decoder.lattice.word_graph import NULL
from lexicon.vocabulary import SENTENCE_END

FILLER = re.compile(r"!?sil|sp|!?silence!|<(?!unk>|/s>).+>|\[.+\]|\+\+.+\+\+", re.IGNORECASE)
_ALIASES = {
    **dict.fromkeys(("<s>", "!sent_start", "!enter", "sent-start", "<eps>", "!null"), NULL),
    **dict.fromkeys(("</s>", "!sent_end", "!exit", "sent-end"), SENTENCE_END),
}


def our_labels(header: Header, written: list[str]) -> tuple[tuple[str, ...], np.ndarray]:
    """The labels with other programs' special words in our spelling, and each one's new id."""
    spelled = written if header.ours else [_ALIASES.get(word.lower(), word) for word in written]
    if header.by_sphinx4:
        # Its links score the word that follows, so a filler would keep a score that is not its own.
        spelled = [NULL if FILLER.fullmatch(word) else word for word in spelled]
    ids = {label: index for index, label in enumerate(dict.fromkeys(spelled))}
    return tuple(ids), np.array([ids[label] for label in spelled])


def runs_against_time(contents: Contents, nodes: Rows, graph: Graph) -> bool:
    """Whether the links lead from the end of the utterance to its start."""
    if contents.header.ours:
        return False
    durations = _durations(nodes, graph)
    if (np.abs(durations) > 0).any():
        return not (durations > 0).any()
    written = list(contents.labels)
    first = nodes.words[0]
    opens_with_end = first != NO_WORD and _ALIASES.get(written[first].lower()) == SENTENCE_END
    return contents.header.is_backward and opens_with_end


def words_begin_at_nodes(contents: Contents, nodes: Rows, graph: Graph) -> bool:
    """Whether a node's word begins at the node. In HTK's forward lattices it ends there."""
    header = contents.header
    if header.by_pocketsphinx or header.by_sphinx4 or header.is_backward:
        return True
    # With no mark to go by, the wrong reading gives itself away by words that take no time.
    is_silent = [word.lower() in _ALIASES or FILLER.fullmatch(word) for word in contents.labels]
    is_word = np.array([*(not silent for silent in is_silent), False])[nodes.words]
    is_instant = _durations(nodes, graph) == 0
    is_last = np.bincount(graph.sources, minlength=graph.node_count) == 0
    fails_at_end = is_word[graph.targets[is_instant]].any()
    return fails_at_end and not (is_word[graph.sources[is_instant]].any() or is_word[is_last].any())


def _durations(nodes: Rows, graph: Graph) -> np.ndarray:
    times = nodes.numbers[:, fields.TIME]
    return times[graph.targets] - times[graph.sources]
