"""Language models: the interface, n-grams, mixtures, their files and perplexity."""

from lm.added_words import with_words
from lm.backoff import BackoffModel
from lm.description import describe
from lm.evaluation import Perplexity, perplexity, tune_mixture
from lm.interface import UNIGRAM_STATE, LanguageModel, ListsSuccessors, Successors
from lm.mixture import Mixture
from lm.pruning import prune_model
from lm.storage import load_model, save_model
from lm.training import train_model

__all__ = [
    "UNIGRAM_STATE",
    "BackoffModel",
    "LanguageModel",
    "ListsSuccessors",
    "Mixture",
    "Perplexity",
    "Successors",
    "describe",
    "load_model",
    "perplexity",
    "prune_model",
    "save_model",
    "train_model",
    "tune_mixture",
    "with_words",
]
