"""The kinds of model that can be stored, and turning each into arrays and back."""

from importlib import import_module
from typing import Protocol, runtime_checkable

from _lextree.arrayfile import Bundle
from _lextree.errors import InputError
from lm.interface import LanguageModel

# Imported on demand: some of these kinds hold other models, and so import this module.
_KINDS = {
    "backoff": ("lm.ngram.backoff", "BackoffModel"),
    "mixture": ("lm.mixing.mixture", "Mixture"),
    "added-words": ("lm.mixing.added_words", "AddedWords"),
    "neural": ("lm.neural.model", "NeuralLanguageModel"),
    "boosted-phrases": ("lm.mixing.phrases", "BoostedPhrases"),
}


@runtime_checkable
class Storable(Protocol):
    """A model that the format can hold. Its class also has `from_bundle`, the inverse."""

    kind: str

    def to_bundle(self) -> Bundle:
        """The model as JSON values and arrays."""


def pack_model(model: LanguageModel, prefix: str = "") -> Bundle:
    """A model and its kind. A model inside another gives its arrays' names a `prefix`."""
    if not isinstance(model, Storable):
        raise InputError(f"a {type(model).__name__} is not a kind of model that can be saved")
    meta, arrays = model.to_bundle()
    named = {prefix + name: array for name, array in arrays.items()}
    return Bundle({"kind": model.kind, "settings": meta}, named)


def unpack_model(bundle: Bundle, prefix: str = "") -> LanguageModel:
    """The inverse of `pack_model`."""
    kind = bundle.meta["kind"]
    if kind in _KINDS:
        module, name = _KINDS[kind]
        model_class = getattr(import_module(module), name)
    elif (model_class := import_module("lm.classes").MODEL_KINDS.get(kind)) is None:
        raise InputError(f"holds a {kind} model, which this lextree does not know: upgrade lextree")
    arrays = {
        name.removeprefix(prefix): array
        for name, array in bundle.arrays.items()
        if name.startswith(prefix)
    }
    return model_class.from_bundle(Bundle(bundle.meta["settings"], arrays))
