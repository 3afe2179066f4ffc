"""Language models: the interface, n-grams, mixtures, their files and perplexity."""

from lm.backoff import BackoffModel
from lm.interface import UNIGRAM_STATE, LanguageModel, ListsSuccessors, Successors
from lm.storage import load_model

__all__ = [
    "UNIGRAM_STATE",
    "BackoffModel",
    "LanguageModel",
    "ListsSuccessors",
    "Successors",
    "load_model",
]
