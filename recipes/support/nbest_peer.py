"""The usual way to rescore with transformers: the N best as whole sentences, in batches."""

from collections.abc import Callable, Sequence

import numpy as np

from decoder.lattice import Lattice, NeuralSettings
from decoder.lattice.nbest import distinct_paths
from lexicon.vocabulary import SENTENCE_END
from lm.neural.prose import Context, Prose, TextStyle, Tokens

_BATCH = 25


def rescore_nbest(
    lattice: Lattice, count: int, log_probs: Callable[[Sequence[str]], np.ndarray]
) -> str:
    """The best of the `count` best, with `log_probs` interpolated as lextree does by default."""
    scores, spoken = lattice.scores(), np.where(lattice.is_word, lattice.words, -1)
    paths = distinct_paths(lattice.graph, scores, spoken, count)
    texts = [" ".join(lattice.labels[n] for n in spoken[path] if n >= 0) for path in paths]
    ends = np.array([label == SENTENCE_END for label in lattice.labels])[lattice.words]
    first_pass = np.where(lattice.is_word | ends, lattice.language, 0)
    changes = log_probs(texts) - [first_pass[path].sum() for path in paths]
    totals = lattice.weights.language_weight * NeuralSettings().weight * changes
    return texts[np.argmax(totals + [scores[path].sum() for path in paths])]


class BatchScorer:
    """Plain transformers, on the same tokens as lextree's model sees."""

    def __init__(self, name: str) -> None:
        from transformers import AutoModelForCausalLM, AutoTokenizer

        self._network = AutoModelForCausalLM.from_pretrained(name).eval()
        self._prose = Prose(AutoTokenizer.from_pretrained(name), TextStyle(), 1024)

    def log_probs(self, sentences: Sequence[str]) -> np.ndarray:
        tokens = [self._prose.begin(Context("", [each.split()])).tokens for each in sentences]
        batches = (tokens[first : first + _BATCH] for first in range(0, len(tokens), _BATCH))
        return np.concatenate([self._score_batch(batch) for batch in batches])

    def _score_batch(self, batch: Sequence[Tokens]) -> np.ndarray:
        import torch

        ids = torch.nn.utils.rnn.pad_sequence([torch.tensor(each) for each in batch], True, -1)
        with torch.inference_mode():
            logits = self._network(ids[:, :-1].clamp(min=0), use_cache=False).logits
            losses = torch.nn.functional.cross_entropy(
                logits.flatten(0, 1), ids[:, 1:].flatten(), ignore_index=-1, reduction="none"
            )
        return -losses.view(len(batch), -1).sum(1).numpy()
