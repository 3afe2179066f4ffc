"""Importing the libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType

from _lextree.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """The module, or an error with the command that installs it for `purpose`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the {extra} extra ({error}). "
            f'In the lextree checkout: pip install ".[{extra}]"'
        ) from None
