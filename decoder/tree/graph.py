"""Where each triphone HMM stands on the prefix tree.

A phone's HMM depends on the phone after it, so it is held one level down: a node holds the HMM of
its parent's phone, with its own phone as right context. That leaves the two ends of a word, whose
HMMs depend on the neighbouring words:

- A *root*, at depth 2, has one variant for each distinct HMM that a left context gives it.
- A leaf leads to a *fan*: the variants of the last phone, one for each distinct HMM that a right
  context gives it. The word is scored by then, so all words that end alike share one fan.

A *place* is a node or a variant. It has one HMM and one heap of linguistic contexts.
"""

from typing import NamedTuple

import numpy as np

from acoustic.gmm.hmms import HmmSet, Position
from decoder.network.network import Network
from decoder.tree.sharing import once_for_each
from lexicon.tree import NO_PHONE, ROOT

#: How many of a node's children are tested at a time, and how many phones.
CHILD_LANES, PHONE_LANES = 8, 16

NODE = np.dtype(
    [
        ("first_child", "u4"),
        ("word", "i4"),  # negative except on leaves
        ("onward", "u4"),  # the pair of its own phone and any after it
        ("model", "u4"),  # an HMM; on a root, its row of `root_variants`; on a leaf, its fan
    ]
)
VARIANT = np.dtype(
    [
        ("hmm", "u4"),
        ("pair", "u4"),
        ("onward", "u4"),
        ("phone", "i4"),  # the left context that it gives the next word
        ("fan", "u4"),
        ("first_right", "u4"),
        ("end_right", "u4"),
    ]
)


class Graph(NamedTuple):
    """The fixed arrays of a search. Variant `v` is place `len(nodes) + v`."""

    nodes: np.ndarray  # NODE, and one more to close the last range of children
    pairs: np.ndarray  # of each node: its HMM's phone and the next, as phone look-ahead has them
    hmms: np.ndarray  # the senone of each slot, and a row of `transitions`
    transitions: np.ndarray  # the log probabilities of reaching each slot, and of leaving from it
    variants: np.ndarray  # VARIANT
    rights: np.ndarray  # the right contexts of each variant of a fan
    fan_variants: np.ndarray  # [fan, right context]
    fan_starts: np.ndarray  # the variants of fan f are fan_starts[f:f + 2]
    root_variants: np.ndarray  # [root, left context]
    initials: np.ndarray  # the node at depth 1 for each phone, or ROOT if no word starts so
    log_probs: np.ndarray  # of each leaf's pronunciation
    phones: int
    states: int
    silence: int
    first_filler_fan: int  # one fan for each filler follows, and then one for the utterance's start


def pair_width(phone_count: int) -> int:
    """The pair of phones (p, q) is `p * width + q`. In either, `phone_count` means any phone."""
    return (phone_count // PHONE_LANES + 1) * PHONE_LANES


def slot_count(states: int) -> int:
    """Slot 0 is for a path about to enter an HMM, slot s + 1 for state s. They fill a vector."""
    return max(4, 1 << states.bit_length())


@once_for_each
def build_graph(network: Network) -> Graph:
    """Lay the network's HMMs on its tree."""
    tree, hmms = network.tree, network.hmms
    count, width = len(hmms.phones), pair_width(len(hmms.phones))
    own, above = tree.phone, tree.phone.take(tree.parent)
    before = above.take(tree.parent)
    is_leaf = tree.word >= 0
    roots = np.flatnonzero(~is_leaf & (above != NO_PHONE) & (before == NO_PHONE))

    nodes = np.zeros(len(own) + 1, NODE)
    nodes["first_child"] = tree.first_child
    nodes["word"][:-1] = tree.word
    nodes["onward"][:-1] = own * width + count
    pairs = np.zeros(len(own) + CHILD_LANES, np.uint32)
    pairs[: len(own)] = above * width + np.where(is_leaf, count, own)
    # A one-phone word has no phone before its last: the search adds the left context to its fan.
    fans = np.where(before == NO_PHONE, (count + above) * count, above * count + before)
    inner = hmms.triphones[Position.INTERNAL].take(
        (above * count + before) * count + own, mode="clip"
    )
    nodes["model"][:-1] = np.where(is_leaf, fans, inner)
    nodes["model"][roots] = np.arange(len(roots))

    initials = np.full(width, ROOT, np.uint32)
    first_level = np.arange(*tree.first_child[:2])
    initials[own[first_level]] = first_level

    filler_phones = tuple(filler.phone for filler in network.fillers)
    of_fans, rights, fan_variants = _fans(hmms, (*filler_phones, hmms.silence))
    root_hmms = hmms.triphones[Position.BEGIN, above[roots], :, own[roots]]
    of_roots, _, root_variants = _distinct_hmms(root_hmms)
    return Graph(
        nodes,
        pairs,
        *_slotted_hmms(hmms),
        variants=np.concatenate([of_fans.view(np.uint32), of_roots.view(np.uint32)]).view(VARIANT),
        rights=rights,
        fan_variants=fan_variants,
        fan_starts=np.append(fan_variants.min(axis=1), np.uint32(len(of_fans))),
        root_variants=root_variants + np.uint32(len(of_fans)),
        initials=initials,
        log_probs=tree.log_prob,
        phones=count,
        states=hmms.senones.shape[1],
        silence=int(hmms.silence),
        first_filler_fan=2 * count * count,
    )


@once_for_each
def _fans(hmms: HmmSet, filler_phones: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The `_distinct_hmms` of the words' fans and the fillers'."""
    count, width = len(hmms.phones), pair_width(len(hmms.phones))
    of_words = hmms.triphones[[Position.END, Position.SINGLE]].reshape(-1, count)
    of_fillers = np.repeat(np.array(filler_phones)[:, None], count, axis=1)
    variants, rights, variant_of = _distinct_hmms(np.concatenate([of_words, of_fillers]))

    word_phones = np.tile(np.repeat(np.arange(count), count), 2)
    phones = np.append(word_phones, filler_phones)[variants["fan"]]
    has_one_right = variants["end_right"] - variants["first_right"] == 1
    following = np.where(has_one_right, rights[variants["first_right"]], count).astype(np.int64)
    variants["pair"], variants["onward"] = phones * width + following, following * width + count
    variants["phone"] = np.where(variants["fan"] < len(word_phones), phones, hmms.silence)
    return variants, rights, variant_of


@once_for_each
def _slotted_hmms(hmms: HmmSet) -> tuple[np.ndarray, np.ndarray]:
    """`Graph.hmms` and `Graph.transitions`. No path reaches a slot that is not a state."""
    states = hmms.senones.shape[1]
    slots = slot_count(states)
    models = np.empty(len(hmms.senones), [("senones", "u4", (slots,)), ("transitions", "u4")])
    models["senones"], models["transitions"] = hmms.senones[:, :1], hmms.transition_ids
    models["senones"][:, 1 : states + 1] = hmms.senones

    steps = np.full((len(hmms.transitions), 4, slots), -np.inf, np.float32)
    stay, move, skip, leave = steps.transpose(1, 0, 2)
    stays, moves, skips = hmms.transitions.transpose(2, 0, 1)
    stay[:, 1 : states + 1], move[:, 1], move[:, 2 : states + 1] = stays, 0, moves[:, :-1]
    skip[:, 3 : states + 1], leave[:, states] = skips[:, :-2], moves[:, -1]
    if states > 1:
        leave[:, states - 1] = skips[:, -2]
    fields = [(name, "f4", (slots,)) for name in ("stay", "move", "skip", "leave")]
    return models, steps.ravel().view(fields)


def _distinct_hmms(hmms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Group each row's contexts by HMM: the variants, their contexts, and each one's variant."""
    contexts = np.argsort(hmms, axis=1, kind="stable")
    ordered = np.take_along_axis(hmms, contexts, axis=1)
    is_new = np.diff(ordered, axis=1, prepend=-1) != 0
    starts = np.flatnonzero(is_new)
    variants = np.zeros(len(starts), VARIANT)
    variants["hmm"], variants["fan"] = ordered.ravel()[starts], starts // hmms.shape[1]
    variants["first_right"], variants["end_right"] = starts, np.append(starts[1:], hmms.size)
    variant_of = np.empty(hmms.shape, np.uint32)
    np.put_along_axis(variant_of, contexts, is_new.cumsum().reshape(hmms.shape) - 1, axis=1)
    return variants, contexts.astype(np.uint16).ravel(), variant_of
