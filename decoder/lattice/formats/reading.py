"""Making a lattice of an SLF file, whichever of the format's many conventions it follows."""

import math
import re
from dataclasses import replace

import numpy as np

from _lextree.errors import InputError, StrPath
from decoder.lattice.formats import fields
from decoder.lattice.formats.parsing import NO_WORD, Contents, Header, Rows, parse_slf
from decoder.lattice.lattice import Lattice
from decoder.lattice.paths import Graph, depths, to_end, topological_order
from decoder.lattice.word_graph import NULL
from decoder.search import Weights
from lexicon.vocabulary import SENTENCE_END

MAX_NUMBER = 1e12  # a score below its negative means that the link is impossible
_SECONDS_PER_UNTIMED_LINK = 0.01
_SILENCE = "<sil>"
_ALIASES = {
    **dict.fromkeys(("<s>", "!sent_start", "!enter", "sent-start", "<eps>", "!null"), NULL),
    **dict.fromkeys(("</s>", "!sent_end", "!exit", "sent-end"), SENTENCE_END),
}
_FILLER = re.compile(r"!?sil|sp|!?silence!|<(?!unk>|/s>).+>|\[.+\]|\+\+.+\+\+", re.IGNORECASE)


def read_lattice(path: StrPath, *, encoding: str | None = None) -> Lattice:
    """Read an HTK SLF file, plain or compressed. Links that lie on no whole path are left out."""
    contents = parse_slf(path, encoding)
    try:
        with np.errstate(all="ignore"):
            return _build(contents)
    except InputError as error:
        raise InputError(error.cause, path, error.line or contents.header.lines["L"]) from None


def _build(contents: Contents) -> Lattice:
    header, nodes, links, labels = contents
    nodes, graph = _graph(nodes, links)

    # Three nodes are added: one before the starts, one after the ends, and one after `</s>`.
    starts = _terminals(header, "start", nodes, graph.targets)
    ends = _terminals(header, "end", nodes, graph.sources)
    last = graph.node_count + 1
    sources = np.concatenate([np.zeros_like(starts), graph.sources + 1, ends + 1, [last]])
    targets = np.concatenate([starts + 1, graph.targets + 1, np.full_like(ends, last), [last + 1]])
    added_nodes, added_links = (1, 2), (len(starts), len(ends) + 1)
    scores = np.pad(_scores(header, links), ((0, 0), added_links))
    scores += np.pad(_scores(header, nodes), ((0, 0), added_nodes))[:, targets]
    acoustic, language = scores.clip(-MAX_NUMBER)

    # A node's word ends at the node, except that PocketSphinx's begins there.
    node_words = np.pad(nodes.words, added_nodes, constant_values=NO_WORD)
    words = np.pad(links.words, added_links, constant_values=NO_WORD)
    owners = sources if header.by_pocketsphinx else targets
    words = np.where(words != NO_WORD, words, node_words[owners])
    words[-1] = labels.setdefault(SENTENCE_END, len(labels))
    if header.by_pocketsphinx:
        # It writes its fillers as nulls with no language score, so they get that of our silence.
        language[words == labels[NULL]] = Weights.silence_log_prob
        words[words == labels[NULL]] = labels.setdefault(_SILENCE, len(labels))
    words[words == NO_WORD] = labels[NULL]

    times = _times(header, nodes, Graph(sources, targets, last + 2))
    spelled, ids = _spelled(header, list(labels))
    fillers = (
        header.ours["fillers"] if header.ours else frozenset(filter(_FILLER.fullmatch, spelled))
    )
    lattice = Lattice(
        times, sources, targets, ids[words], acoustic, language, spelled, fillers, _weights(header)
    )
    possible = np.minimum(lattice.acoustic, lattice.language) > -MAX_NUMBER
    return _without_padding(lattice.trim(possible))


def _graph(nodes: Rows, links: Rows) -> tuple[Rows, Graph]:
    """The nodes in topological order, and the links between them in the file's order."""
    if not len(nodes.lines):
        raise InputError("a lattice needs at least one node")
    _refuse(nodes, ~np.isnan(nodes.numbers[:, fields.SUBLATTICE]), "sub-lattices are not supported")
    nodes = _by_id(nodes, "node")
    _by_id(links, "link")  # only to check their numbers
    sources, targets = (_linked_nodes(nodes, links, end) for end in (fields.START, fields.END))
    graph = Graph(sources, targets, len(nodes.lines))
    if np.all(sources < targets):
        return nodes, graph
    order = _sorted_nodes(graph, links)
    rank = np.argsort(order)
    return nodes.take(order), Graph(rank[sources], rank[targets], len(order))


def _refuse(rows: Rows, bad: np.ndarray, cause: str) -> None:
    """Name the first line that has a bad value."""
    if bad.any():
        raise InputError(cause, line=int(rows.lines[bad.nonzero()[0]].min()))


def _by_id(rows: Rows, kind: str) -> Rows:
    ids = rows.numbers[:, fields.ID]
    _refuse(rows, (ids < 0) | (ids % 1 != 0), f"a {kind}'s number must be whole, and 0 or more")
    if np.all(ids[1:] > ids[:-1]):
        return rows
    order = np.argsort(ids, kind="stable")
    rows = rows.take(order)
    _refuse(rows, np.diff(ids[order], prepend=-1) == 0, f"an earlier {kind} has the same number")
    return rows


def _linked_nodes(nodes: Rows, links: Rows, column: int) -> np.ndarray:
    ids, wanted = nodes.numbers[:, fields.ID].copy(), links.numbers[:, column]
    _refuse(links, np.isnan(wanted), "the link lacks S= or E=")
    found = np.searchsorted(ids, wanted).clip(max=len(ids) - 1)
    if (missing := ids[found] != wanted).any():
        _refuse(
            links, missing, f"the link names node {wanted[missing][0]:.12g}, which is not there"
        )
    return found


def _sorted_nodes(graph: Graph, links: Rows) -> np.ndarray:
    order = topological_order(graph)
    if len(order) == graph.node_count:
        return order
    # Each node that is left has a link from another, so going back must come round.
    stuck = np.flatnonzero(~np.isin(graph.sources, order))
    link_into = np.zeros(graph.node_count, np.int64)
    link_into[graph.targets[stuck]] = stuck
    steps: dict[int, int] = {}
    link = stuck[0]
    while link not in steps:
        steps[link] = len(steps)
        link = link_into[graph.sources[link]]
    cycle = list(steps)[steps[link] :]
    raise InputError("this link closes a cycle", line=int(links.lines[cycle].max()))


def _terminals(header: Header, name: str, nodes: Rows, linked: np.ndarray) -> np.ndarray:
    """The start or the end that the header names, or else all nodes that are not `linked`."""
    if name not in header.numbers:
        return np.flatnonzero(np.bincount(linked, minlength=len(nodes.lines)) == 0)
    found = np.flatnonzero(nodes.numbers[:, fields.ID] == header.numbers[name])
    if not len(found):
        raise InputError(f"{name}= names a node that is not there", line=header.lines[name])
    return found


def _scores(header: Header, rows: Rows) -> np.ndarray:
    """The acoustic and the language scores, in natural logs."""
    written = rows.numbers[:, fields.ACOUSTIC : fields.PRONUNCIATION + 1]
    base = header.numbers.get("base", math.e)
    if base == 0:
        _refuse(rows, written < 0, "base=0 means probabilities, but one is negative")
    logs = np.log(written) if base == 0 else written * math.log(base)
    acoustic, language, pronunciation = np.where(np.isnan(logs), 0.0, logs).T
    acoustic = acoustic * header.numbers.get("acscale", 1.0)
    scores = np.stack([acoustic + pronunciation * header.numbers.get("prscale", 1.0), language])
    _refuse(rows, ~(scores.T < MAX_NUMBER), "the score is out of range")
    return scores


def _weights(header: Header) -> Weights:
    base, penalty = header.numbers.get("base", math.e), header.numbers.get("wdpenalty", 0.0)
    return Weights(
        language_weight=header.numbers.get("lmscale", Weights.language_weight),
        insertion_penalty=0.0 - penalty * (math.log(base) if base else 1.0),
        **(header.ours["weights"] if header.ours else {}),
    )


def _times(header: Header, nodes: Rows, padded: Graph) -> np.ndarray:
    """The time of each node of the padded graph."""
    times = nodes.numbers[:, fields.TIME] * header.numbers.get("tscale", 1.0)
    _refuse(nodes, np.abs(times) > MAX_NUMBER, "the time is out of range")
    if np.isnan(times).all():
        return depths(padded) * _SECONDS_PER_UNTIMED_LINK
    times = np.concatenate([[np.nanmin(times)], times, [np.nan, np.nan]])
    return np.where(np.isnan(times), np.fmax.accumulate(times), times)


def _spelled(header: Header, written: list[str]) -> tuple[tuple[str, ...], np.ndarray]:
    """The labels with other programs' special words in our spelling, and each one's new id."""
    spelled = written if header.ours else [_ALIASES.get(word.lower(), word) for word in written]
    ids = {label: index for index, label in enumerate(dict.fromkeys(spelled))}
    return tuple(ids), np.array([ids[label] for label in spelled])


def _without_padding(lattice: Lattice) -> Lattice:
    """Drop the added nodes that the file did not need, and let each path end just once."""
    labels, words = (*lattice.labels, NULL), lattice.words.copy()
    is_end = words == labels.index(SENTENCE_END)
    is_idle = (words == labels.index(NULL)) & (lattice.acoustic == 0) & (lattice.language == 0)
    before_exit = lattice.targets == lattice.sources[-2]
    exits = np.count_nonzero(lattice.targets == lattice.sources[-1])
    ended = exits == 1 and is_idle[-2] and before_exit.any() and is_end[before_exit].all()
    if not ended:
        words_ahead = to_end(lattice.graph, lattice.is_word.astype(np.float64))
        early = np.flatnonzero(is_end & (words_ahead[lattice.targets] == 0))[:-1]
        words[early] = labels.index(NULL)
    head, tail = int(is_idle[0] and lattice.sources[1] > 0), 2 if ended else 0
    links = slice(head, len(lattice) - tail)
    return replace(
        lattice,
        times=lattice.times[head : len(lattice.times) - tail],
        sources=lattice.sources[links] - head,
        targets=lattice.targets[links] - head,
        words=words[links],
        acoustic=lattice.acoustic[links],
        language=lattice.language[links],
        labels=labels,
    )
