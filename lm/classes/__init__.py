"""Language models built on word classes."""

from lm.classes.class_bigram import ClassBigramModel
from lm.classes.clustered_backoff import ClusteredBackoffModel
from lm.classes.new_words import add_words
from lm.classes.ngrams import OneSidedModel, TwoSidedModel
from lm.classes.training import train_class_ngram, train_clustered_backoff, train_pos_model

__all__ = [
    "ClassBigramModel",
    "ClusteredBackoffModel",
    "OneSidedModel",
    "TwoSidedModel",
    "add_words",
    "train_class_ngram",
    "train_clustered_backoff",
    "train_pos_model",
]

#: For the binary format: each kind of model by the name under which it is stored.
MODEL_KINDS = {
    model.kind: model
    for model in (TwoSidedModel, OneSidedModel, ClusteredBackoffModel, ClassBigramModel)
}
