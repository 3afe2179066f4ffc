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

from acoustic.gmm.hmms import Position
from decoder.network.network import Network
from lexicon.tree import NO_PHONE, ROOT

NODE = np.dtype(
    [
        ("first_child", "i4"),
        ("word", "i4"),  # negative except on leaves
        ("pair", "i4"),  # the HMM's phone and the next, as phone look-ahead indexes them
        ("onward", "i4"),  # the next phone and any after it
        ("model", "i4"),  # an HMM; on a root, its row of `root_variants`; on a leaf, its fan
    ]
)
VARIANT = np.dtype(
    [
        ("hmm", "i4"),
        ("pair", "i4"),
        ("onward", "i4"),
        ("phone", "i4"),  # the left context that it gives the next word
        ("fan", "i4"),
        ("first_right", "i4"),
        ("end_right", "i4"),
    ]
)


class Graph(NamedTuple):
    """The fixed arrays of a search. Variant `v` is place `len(nodes) + v`."""

    nodes: np.ndarray  # NODE, and one more to close the last range of children
    hmms: np.ndarray  # senones and transition id
    transitions: np.ndarray
    variants: np.ndarray  # VARIANT
    rights: np.ndarray  # the right contexts of each variant of a fan
    fan_variants: np.ndarray  # [fan, right context]
    fan_starts: np.ndarray  # the variants of fan f are fan_starts[f:f + 2]
    root_variants: np.ndarray  # [root, left context]
    initials: np.ndarray  # the node at depth 1 for each phone, or ROOT if no word starts so
    log_probs: np.ndarray  # of each leaf's pronunciation
    silence: int
    pair_width: int
    first_filler_fan: int  # one fan for each filler follows, and then one for the utterance's start


def pair_width(phone_count: int) -> int:
    """The pair of phones (p, q) is `p * width + q`. In either, `phone_count` means any phone."""
    return (phone_count // 16 + 1) * 16


def build_graph(network: Network) -> Graph:
    """Lay the network's HMMs on its tree."""
    tree, hmms = network.tree, network.hmms
    count, width = len(hmms.phones), pair_width(len(hmms.phones))
    own, above = tree.phone, tree.phone[tree.parent]
    before = above[tree.parent]
    is_leaf = tree.word >= 0
    roots = np.flatnonzero(~is_leaf & (above != NO_PHONE) & (before == NO_PHONE))

    nodes = np.zeros(len(own) + 1, NODE)
    nodes["first_child"] = tree.first_child
    nodes["word"][:-1] = tree.word
    nodes["pair"][:-1] = above * width + np.where(is_leaf, count, own)
    nodes["onward"][:-1] = own * width + count
    # A one-phone word has no phone before its last: the search adds the left context to its fan.
    fans = np.where(before == NO_PHONE, (count + above) * count, above * count + before)
    inner = hmms.triphones[Position.INTERNAL, above, before, own]
    nodes["model"][:-1] = np.where(is_leaf, fans, inner)
    nodes["model"][roots] = np.arange(len(roots))

    initials = np.full(count, ROOT, np.int32)
    first_level = np.arange(*tree.first_child[:2])
    initials[own[first_level]] = first_level

    filler_hmms = np.array([filler.phone for filler in network.fillers] + [hmms.silence])
    fan_hmms = np.concatenate(
        [
            hmms.triphones[[Position.END, Position.SINGLE]].reshape(-1, count),
            np.repeat(filler_hmms[:, None], count, axis=1),
        ]
    )
    word_phones = np.tile(np.repeat(np.arange(count), count), 2)
    fan_phones = np.concatenate([word_phones, filler_hmms])
    root_hmms = hmms.triphones[Position.BEGIN, above[roots], :, own[roots]]
    variants, rights, variant_of = _distinct_hmms(np.concatenate([fan_hmms, root_hmms]))

    of_fans = variants[: np.searchsorted(variants["fan"], len(fan_hmms))]
    has_one_right = of_fans["end_right"] - of_fans["first_right"] == 1
    following = np.where(has_one_right, rights[of_fans["first_right"]], count)
    of_fans["pair"] = fan_phones[of_fans["fan"]] * width + following
    of_fans["onward"] = following * width + count
    is_word = of_fans["fan"] < len(word_phones)
    of_fans["phone"] = np.where(is_word, fan_phones[of_fans["fan"]], hmms.silence)

    states = hmms.senones.shape[1]
    models = np.empty(len(hmms.senones), [("senones", "i4", (states,)), ("transitions", "i4")])
    models["senones"], models["transitions"] = hmms.senones, hmms.transition_ids
    return Graph(
        nodes=nodes,
        hmms=models,
        transitions=np.ascontiguousarray(hmms.transitions, np.float32),
        variants=variants,
        rights=rights,
        fan_variants=variant_of[: len(fan_hmms)],
        fan_starts=np.searchsorted(of_fans["fan"], np.arange(len(fan_hmms) + 1)).astype(np.int32),
        root_variants=variant_of[len(fan_hmms) :],
        initials=initials,
        log_probs=tree.log_prob,
        pair_width=width,
        silence=int(hmms.silence),
        first_filler_fan=len(word_phones),
    )


def _distinct_hmms(hmms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Group each row's contexts by HMM: the variants, their contexts, and each one's variant."""
    contexts = np.argsort(hmms, axis=1, kind="stable")
    ordered = np.take_along_axis(hmms, contexts, axis=1)
    is_new = np.diff(ordered, axis=1, prepend=-1) != 0
    starts = np.flatnonzero(is_new)
    variants = np.zeros(len(starts), VARIANT)
    variants["hmm"], variants["fan"] = ordered.ravel()[starts], starts // hmms.shape[1]
    variants["first_right"], variants["end_right"] = starts, np.append(starts[1:], hmms.size)
    variant_of = np.empty(hmms.shape, np.int32)
    np.put_along_axis(variant_of, contexts, is_new.cumsum().reshape(hmms.shape) - 1, axis=1)
    return variants, contexts.astype(np.uint16).ravel(), variant_of
