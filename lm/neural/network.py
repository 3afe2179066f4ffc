"""The probability of a token after a prefix, for many of them at once."""

import os
import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from lm.neural.halving import halve, has_bfloat16
from lm.neural.passes import PaddedPass, TreePass
from lm.neural.prose import Tokens

_LONGEST = 1024
_LIMITS = ("max_position_embeddings", "max_seq_len", "sliding_window", "window_size")
_MOST_ANSWERS = 500_000


class TokenModel:
    """Threads take turns with it. `longest` is the most tokens that a prefix may have."""

    def __init__(self, network: Any, quantize: bool) -> None:
        limits = [getattr(network.config.get_text_config(), name, None) for name in _LIMITS]
        self.longest = min([_LONGEST, *(n for n in limits if isinstance(n, int) and n > 3)])
        self._pass: TreePass | PaddedPass = PaddedPass(network.float())
        if _takes_trees(network, self.longest):
            if quantize and has_bfloat16():
                halve(network)
            self._pass = TreePass(network, self.longest)
        self._answers: dict[int, float] = {}  # tuning and then decoding ask the same twice
        self._lock, self._process = threading.Lock(), os.getpid()

    def log_probs(self, queries: Sequence[tuple[Tokens, int]]) -> np.ndarray:
        """Log P(token | prefix) for each (prefix, token)."""
        if os.getpid() != self._process:  # neither locks nor pools of threads survive a fork
            self._lock, self._process = threading.Lock(), os.getpid()
            torch.set_num_threads(1)
        keys = [hash(query) for query in queries]
        with self._lock, torch.inference_mode():
            if len(self._answers) > _MOST_ANSWERS:
                self._answers.clear()
            wanted = defaultdict(list)
            for key, (prefix, token) in zip(keys, queries, strict=True):
                if key not in self._answers:
                    wanted[prefix].append(token)
            for prefixes, logits in self._pass(sorted(wanted)):
                for prefix, row in zip(prefixes, logits.log_softmax(-1).numpy(), strict=True):
                    self._answers |= {hash((prefix, n)): row.item(n) for n in wanted[prefix]}
            return np.array([self._answers[key] for key in keys])


def _takes_trees(network: Any, longest: int) -> bool:
    """Whether it honours positions, a mask and a cache: tried on a small tree, in two batches."""
    first: list[Tokens] = [(1,), (1, 2), (1, 2, 3), (1, 4), (1, 4, 5)]
    second: list[Tokens] = [(1, 2, 3, 6), (1, 4, 5, 7)]
    tree = TreePass(network, longest)
    with torch.inference_mode():
        plain = network(input_ids=torch.tensor(second), use_cache=False).logits[:, -1]
        try:
            *_, (_, shared) = [*tree(first), *tree(second)]
        except Exception:  # each architecture refuses in its own way
            return False
    return torch.allclose(shared.log_softmax(-1), plain.log_softmax(-1), atol=2e-3)
