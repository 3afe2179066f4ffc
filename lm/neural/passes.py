"""Two ways to get a network's logits after many token prefixes."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import torch
from transformers import DynamicCache

from lm.neural.prose import Tokens

#: Prefixes, and the logits [prefix, token] that follow them.
Batch = tuple[Sequence[Tokens], torch.Tensor]

_BATCH_TOKENS = 256
_CACHE_BYTES = 128 << 20


class TreePass:
    """Computes each distinct prefix once.

    The last tokens of many prefixes go through the network as one sequence. Each has its true
    position, and a mask lets it attend only to its own ancestors. Keys and values are kept for
    later batches, and the oldest are dropped.
    """

    def __init__(self, network: Any, longest: int) -> None:
        self._network, self._longest = network, longest
        parameters = inspect.signature(network.forward).parameters
        self._picks_logits = "logits_to_keep" in parameters
        self._cache_name = "cache" if "cache" in parameters else "past_key_values"  # the older name
        self._known: dict[Tokens, torch.Tensor] = {}  # [layer, key or value, head, channel]

    def __call__(self, prefixes: Sequence[Tokens]) -> Iterator[Batch]:
        """`prefixes` are sorted, so that those in one batch have most in common."""
        done = 0
        while done < len(prefixes):
            asked, past, new = self._next_batch(prefixes, done)
            yield asked, self._run(asked, past, new)
            done += len(asked)

    def _next_batch(
        self, prefixes: Sequence[Tokens], first: int
    ) -> tuple[list[Tokens], list[Tokens], list[Tokens]]:
        """Some prefixes, their ancestors that are known, and all that must be computed."""
        asked: list[Tokens] = []
        is_new: dict[Tokens, bool] = {}  # parents come before their children
        computed = 0
        for prefix in prefixes[first : first + _BATCH_TOKENS]:
            lineage, node = [], prefix
            while node and node not in is_new:
                lineage.append(node)
                node = node[:-1]
            if asked and (computed >= _BATCH_TOKENS or len(is_new) + len(lineage) > self._longest):
                break
            for node in reversed(lineage):
                is_new[node] = node == prefix or node not in self._known
                computed += is_new[node]
            asked.append(prefix)
        past = [node for node, new in is_new.items() if not new]
        return asked, past, [node for node, new in is_new.items() if new]

    def _run(self, asked: list[Tokens], past: list[Tokens], new: list[Tokens]) -> torch.Tensor:
        places = {node: place for place, node in enumerate(past + new)}
        cache = DynamicCache()
        if past:
            for layer, both in enumerate(torch.stack([self._known[node] for node in past], dim=3)):
                cache.update(both[:1], both[1:], layer)
        rows = torch.tensor([places[prefix] - len(past) for prefix in asked])
        logits = self._network(
            input_ids=torch.tensor([[node[-1] for node in new]]),
            position_ids=torch.tensor([[len(node) - 1 for node in new]]),
            attention_mask=_ancestor_mask(places)[None, None, len(past) :],
            use_cache=True,
            **{self._cache_name: cache},
            **({"logits_to_keep": rows} if self._picks_logits else {}),
        ).logits[0]
        layers = (torch.cat([layer.keys, layer.values]) for layer in cache.layers)
        self._remember(list(places), torch.stack(list(layers)), len(past))
        return logits if self._picks_logits else logits[rows]

    def _remember(self, nodes: list[Tokens], computed: torch.Tensor, known: int) -> None:
        for place, node in enumerate(nodes):
            old = self._known.pop(node, None)
            self._known[node] = old if place < known else computed[:, :, :, place].clone()
        room = max(_CACHE_BYTES // (computed.nbytes // len(nodes)), len(nodes))
        for node in list(self._known)[:-room]:
            del self._known[node]


class PaddedPass:
    """Whole prefixes side by side, for a network that takes no mask, such as a recurrent one."""

    def __init__(self, network: Any) -> None:
        self._network = network

    def __call__(self, prefixes: Sequence[Tokens]) -> Iterator[Batch]:
        """In sorted order, a prefix that leads to others comes just before one of them."""
        chains: list[list[Tokens]] = []
        for prefix in prefixes:
            if not chains or prefix[: len(chains[-1][-1])] != chains[-1][-1]:
                chains.append([])
            chains[-1].append(prefix)
        chains.sort(key=lambda chain: len(chain[-1]))
        while chains:
            width = len(chains[-1][-1])
            count = max(1, _BATCH_TOKENS // width)
            chains, batch = chains[:-count], chains[-count:]
            padded = [chain[-1] + (0,) * (width - len(chain[-1])) for chain in batch]
            logits = self._network(input_ids=torch.tensor(padded), use_cache=False).logits
            for chain, row in zip(batch, logits, strict=True):
                yield chain, row[[len(prefix) - 1 for prefix in chain]]


def _ancestor_mask(places: dict[Tokens, int]) -> torch.Tensor:
    """[token, token]: 0 where the second is the first or its ancestor, and else very low."""
    mask = torch.full((len(places), len(places)), torch.finfo(torch.float32).min)
    rows = mask.numpy()
    for node in sorted(places, key=len):
        if len(node) > 1:
            rows[places[node]] = rows[places[node[:-1]]]
        rows[places[node], places[node]] = 0
    return mask
