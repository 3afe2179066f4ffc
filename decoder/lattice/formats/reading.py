"""Making a lattice of an SLF file, whichever of the format's many conventions it follows."""

from dataclasses import replace

import numpy as np

from _lextree.errors import InputError, StrPath
from decoder.lattice.calibration import Calibration
from decoder.lattice.formats import conventions, fields
from decoder.lattice.formats.parsing import NO_WORD, Contents, Header, Rows, parse_slf
from decoder.lattice.formats.scores import MAX_NUMBER, Scales
from decoder.lattice.lattice import Lattice
from decoder.lattice.paths import Graph, depths, to_end, topological_order
from decoder.lattice.word_graph import NULL
from decoder.search import Weights
from lexicon.vocabulary import SENTENCE_END

_SECONDS_PER_UNTIMED_LINK = 0.01
_SILENCE = "<sil>"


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
    starts = _terminals(header, "start", nodes, graph.targets)
    ends = _terminals(header, "end", nodes, graph.sources)
    if conventions.runs_against_time(contents, nodes, graph):
        nodes, graph, starts, ends = _reversed(nodes, graph, starts, ends)
        words_begin = False
    else:
        words_begin = conventions.words_begin_at_nodes(contents, nodes, graph)

    # Three nodes are added: one before the starts, one after the ends, and one after `</s>`.
    last = graph.node_count + 1
    sources = np.concatenate([np.zeros_like(starts), graph.sources + 1, ends + 1, [last]])
    targets = np.concatenate([starts + 1, graph.targets + 1, np.full_like(ends, last), [last + 1]])
    added_nodes, added_links = (1, 2), (len(starts), len(ends) + 1)
    owners = sources if words_begin else targets  # the node whose word and scores a link takes
    scales = Scales(contents)
    scores = np.pad(scales.scores(links), ((0, 0), added_links))
    scores += np.pad(scales.scores(nodes), ((0, 0), added_nodes))[:, owners]
    acoustic, language = scores.clip(-MAX_NUMBER)

    node_words = np.pad(nodes.words, added_nodes, constant_values=NO_WORD)
    words = np.pad(links.words, added_links, constant_values=NO_WORD)
    words = np.where(words != NO_WORD, words, node_words[owners])
    words[-1] = labels.setdefault(SENTENCE_END, len(labels))
    if header.by_pocketsphinx:
        # It writes its fillers as nulls with no language score, so they get that of our silence.
        language[words == labels[NULL]] = Weights.silence_log_prob
        words[words == labels[NULL]] = labels.setdefault(_SILENCE, len(labels))
    words[words == NO_WORD] = labels[NULL]

    times = _times(header, nodes, Graph(sources, targets, last + 2))
    spelled, ids = conventions.our_labels(header, list(labels))
    fillers = frozenset(filter(conventions.FILLER.fullmatch, spelled))
    lattice = Lattice(
        times,
        sources,
        targets,
        ids[words],
        acoustic,
        language,
        spelled,
        header.ours.fillers if header.ours else fillers,
        scales.weights(),
        header.ours.calibration if header.ours else Calibration(),
    )
    possible = np.minimum(lattice.acoustic, lattice.language) > -MAX_NUMBER
    return _without_padding(lattice.trim(possible))


def _graph(nodes: Rows, links: Rows) -> tuple[Rows, Graph]:
    """The nodes in topological order, and the links between them in the file's order."""
    if not len(nodes.lines):
        raise InputError("a lattice needs at least one node")
    nodes.refuse(~np.isnan(nodes.numbers[:, fields.SUBLATTICE]), "sub-lattices are not supported")
    nodes = _by_id(nodes, "node")
    _by_id(links, "link")  # only to check their numbers
    sources, targets = (_linked_nodes(nodes, links, end) for end in (fields.START, fields.END))
    graph = Graph(sources, targets, len(nodes.lines))
    if np.all(sources < targets):
        return nodes, graph
    order = _sorted_nodes(graph, links)
    rank = np.argsort(order)
    return nodes.take(order), Graph(rank[sources], rank[targets], len(order))


def _reversed(
    nodes: Rows, graph: Graph, starts: np.ndarray, ends: np.ndarray
) -> tuple[Rows, Graph, np.ndarray, np.ndarray]:
    """The same, with each link turned round. A header may name its start by time or by link."""
    last = graph.node_count - 1
    if starts.min() <= ends.min():
        starts, ends = ends, starts
    turned = Graph(last - graph.targets, last - graph.sources, graph.node_count)
    return nodes.take(np.arange(last, -1, -1)), turned, last - starts, last - ends


def _by_id(rows: Rows, kind: str) -> Rows:
    ids = rows.numbers[:, fields.ID]
    rows.refuse((ids < 0) | (ids % 1 != 0), f"a {kind}'s number must be whole, and 0 or more")
    if np.all(ids[1:] > ids[:-1]):
        return rows
    order = np.argsort(ids, kind="stable")
    rows = rows.take(order)
    rows.refuse(np.diff(ids[order], prepend=-1) == 0, f"an earlier {kind} has the same number")
    return rows


def _linked_nodes(nodes: Rows, links: Rows, column: int) -> np.ndarray:
    ids, wanted = nodes.numbers[:, fields.ID].copy(), links.numbers[:, column]
    links.refuse(np.isnan(wanted), "the link lacks S= or E=")
    found = np.searchsorted(ids, wanted).clip(max=len(ids) - 1)
    if (missing := ids[found] != wanted).any():
        links.refuse(missing, f"the link names node {wanted[missing][0]:.12g}, which is not there")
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


def _times(header: Header, nodes: Rows, padded: Graph) -> np.ndarray:
    """The time of each node of the padded graph."""
    times = nodes.numbers[:, fields.TIME] * header.numbers.get("tscale", 1.0)
    nodes.refuse(np.abs(times) > MAX_NUMBER, "the time is out of range")
    if np.isnan(times).all():
        return depths(padded) * _SECONDS_PER_UNTIMED_LINK
    times = np.concatenate([[np.nanmin(times)], times, [np.nan, np.nan]])
    return np.where(np.isnan(times), np.fmax.accumulate(times), times)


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
