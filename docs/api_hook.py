"""For MkDocs: fills the API page with an entry for each public name."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

SECTIONS = {
    "decoder": "Recognition and search",
    "lm": "Language models",
    "acoustic": "Audio and acoustic models",
    "lexicon": "Words and text",
}


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    return "\n\n".join([markdown, *_entries()]) if page.file.src_uri == "api.md" else markdown


def _entries() -> Iterator[str]:
    for name, title in SECTIONS.items():
        package = import_module(name)
        yield f"## {title}\n\nAlso in the package `{name}`."
        for member in (getattr(package, each) for each in package.__all__):
            if callable(member):
                yield f"::: {member.__module__}.{member.__name__}"
