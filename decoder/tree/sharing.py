"""Tables that all searches of one network, or of one set of HMMs, have in common."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Builder = TypeVar("Builder", bound=Callable[..., Any])


def once_for_each(build: Builder) -> Builder:
    """Cache what is built, for as long as the first argument lives."""
    built: WeakKeyDictionary[Any, dict[Hashable, Any]] = WeakKeyDictionary()

    @functools.wraps(build)
    def shared(owner: Any, *details: Hashable) -> Any:
        its_own = built.setdefault(owner, {})
        if details not in its_own:
            its_own[details] = build(owner, *details)
        return its_own[details]

    return cast(Builder, shared)
