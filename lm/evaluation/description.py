"""What there is to say about a model."""

from typing import Any

from lm.interface import LanguageModel


def describe(model: LanguageModel) -> dict[str, Any]:
    """The model's kind, the size of its vocabulary, and what its own `describe` adds, as JSON."""
    facts = {
        "kind": getattr(model, "kind", type(model).__name__),
        "words": len(model.vocabulary),
        **getattr(model, "describe", dict)(),
    }
    if "models" in facts:
        facts["models"] = [describe(part) for part in facts["models"]]
    return facts
