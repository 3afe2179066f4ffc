"""Models by Hugging Face name or by folder. One that was fetched before needs no network."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from _lextree.arrayfile import Bundle
from _lextree.cache import fetch, fingerprint, store
from _lextree.errors import InputError, StrPath, log
from _lextree.extras import import_extra

#: Takes a folder that holds a repository's config.json, and the names of all its files. Gives
#: those worth fetching, or raises an InputError if the model is of no use.
Chooser = Callable[[Path, Sequence[str]], Iterable[str]]

CONFIG = "config.json"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
_FILE_SUFFIXES = (".arpa", ".bin", ".binary", ".bz2", ".dmp", ".gz", ".lm", ".onnx", ".txt", ".xz")
_SHARD = re.compile(r"model-\d+-of-(\d+)\.safetensors")


def is_hub_name(name: StrPath) -> bool:
    """Whether it reads as OWNER/MODEL. A local path wins, and so does a slip in one."""
    if not (isinstance(name, str) and _HUB_NAME.fullmatch(name)):
        return False
    return not (Path(name).parent.is_dir() or name.lower().endswith(_FILE_SUFFIXES))


def model_folder(name: StrPath, choose: Chooser, *, extra: str, variant: str = "") -> Path:
    """The folder of that name, or else the hub's model, with the files that `choose` picks.

    `variant` tells apart the choices that may be made from one repository.
    """
    if not is_hub_name(name):
        if Path(name).is_dir():
            return Path(name)
        if Path(name).exists():
            raise InputError("is a file; name the model's folder", name)
        if _HUB_NAME.fullmatch(str(name)):
            raise InputError("no such folder", name)
        raise InputError("no such folder, and not a Hugging Face name like OWNER/MODEL", name)
    key = fingerprint([str(name), extra, variant])
    if (note := fetch("hub", key)) is not None:
        folder = Path(note.meta["folder"])
        if all(_size(folder / file) == size for file, size in note.meta["sizes"].items()):
            return folder
    hub = import_extra("huggingface_hub", extra, "a model from Hugging Face")
    try:
        listed = [file.rfilename for file in hub.model_info(str(name)).siblings]
    except Exception as error:  # the hub's client lets those of its HTTP library through
        return _copy_at_hand(hub, str(name), choose, error)
    try:
        folder, files = _download(hub, str(name), listed, choose)
    except InputError as error:
        raise InputError(error.cause, name) from None
    except Exception as error:  # what has come so far might load, and be wrong
        raise InputError(_explain(hub, error), name) from None
    sizes = {file: _size(folder / file) for file in files}
    store("hub", key, Bundle({"folder": os.fspath(folder.absolute()), "sizes": sizes}, {}))
    return folder


def files_in(folder: Path) -> list[str]:
    """Those of a model's folder and its subfolders, named as the hub names them."""
    paths = [*folder.glob("*"), *folder.glob("*/*")]
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())


def safetensors_among(files: Sequence[str]) -> list[str]:
    """The one file of a model's weights, or all its shards."""
    if "model.safetensors" in files:
        return ["model.safetensors"]
    shards = [match for match in map(_SHARD.fullmatch, files) if match]
    if shards and all(int(shard[1]) == len(shards) for shard in shards):
        return [shard[0] for shard in shards]
    if shards:
        raise InputError(f"has {len(shards)} of {int(shards[0][1])} shards; fetch the model again")
    if any(file.endswith((".bin", ".pt", ".pth", ".ckpt")) and "/" not in file for file in files):
        raise InputError(
            "has only pickled weights, which can run code, so lextree does not open them. If you "
            "trust them, load the model with transformers, write it to a folder with "
            "save_pretrained, and name that folder"
        )
    raise InputError("has no weights: model.safetensors is missing")


def damaged(path: Path, error: object) -> InputError:
    """The error for a model's file that cannot be read."""
    return InputError(
        f"is damaged or cut off ({error}); delete {path.resolve()} and fetch the model again", path
    )


def _download(
    hub: Any, name: str, listed: Sequence[str], choose: Chooser
) -> tuple[Path, list[str]]:
    if CONFIG not in listed:
        raise InputError(f"has no {CONFIG}, so it is not in the format of transformers")
    # The configuration comes first, so that a useless model is refused before its weights come.
    folder = Path(hub.hf_hub_download(name, CONFIG)).parent
    files = list(choose(folder, listed))
    if not all((folder / file).exists() for file in files):
        log.info("%s: downloading, once", name)
    for file in files:
        hub.hf_hub_download(name, file, revision=folder.name)
    return folder, files


def _copy_at_hand(hub: Any, name: str, choose: Chooser, failure: Exception) -> Path:
    """What another program left in the hub's cache, if that is enough."""
    config = hub.try_to_load_from_cache(name, CONFIG)
    if isinstance(config, str):
        folder = Path(config).parent
        try:
            choose(folder, files_in(folder))
            return folder
        except InputError:
            pass
    raise InputError(_explain(hub, failure), name) from None


def _explain(hub: Any, failure: Exception) -> str:
    if isinstance(failure, hub.errors.GatedRepoError):
        return "is gated: accept its terms on Hugging Face, and set HF_TOKEN"
    if isinstance(failure, hub.errors.RepositoryNotFoundError | hub.errors.HFValidationError):
        return (
            "no such file or folder, and no such model on Hugging Face; "
            "check the spelling, or set HF_TOKEN if it is private"
        )
    cause = str(failure).strip().partition("\n")[0] or type(failure).__name__
    return (
        f"no such file or folder, and the download from Hugging Face failed ({cause}); "
        "check the network and the disk, and run the command again"
    )


def _size(path: Path) -> int | None:
    return path.stat().st_size if path.is_file() else None
