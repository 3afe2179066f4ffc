"""Saving a model folder."""

import os
import shutil
from pathlib import Path

import numpy as np

from _lextree.errors import InputError, StrPath
from _lextree.files import atomic_write, draft_path, in_use, remove_abandoned_drafts
from acoustic.gmm.model import AcousticModel
from acoustic.sphinx.feat_params import format_feat_params
from acoustic.sphinx.mdef import SILENCE, mdef_bytes
from acoustic.sphinx.parameters import array_bytes, gaussian_bytes

#: Files of an older model that would be read in place of the new one's, or along with them.
_SUPERSEDED = ("sendump", "feature_transform", "senmgau")


def save_acoustic_model(model: AcousticModel, folder: StrPath) -> None:
    """Write a Sphinx model folder. A model that is there is replaced whole, or not at all."""
    check_destination(folder)
    target = Path(folder).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft, old = draft_path(target), target.with_name(f".{target.name[:100]}.lextree-old")
    files = _files(model)
    _settle(old, target)
    remove_abandoned_drafts(target.parent)
    try:
        draft.mkdir()
        with in_use(draft):
            if target.exists():  # whatever else the user keeps there stays
                shutil.copytree(target, draft, symlinks=True, dirs_exist_ok=True)
            for name in (*files, *_SUPERSEDED):
                (draft / name).unlink(missing_ok=True)
            for name, contents in files.items():
                with atomic_write(draft / name) as stream:
                    stream.write(contents)
            if target.exists():
                target.rename(old)
            draft.rename(target)
    finally:
        _settle(old, target)
        shutil.rmtree(draft, ignore_errors=True)


def check_destination(folder: StrPath) -> None:
    """Refuse a place that holds something other than a model, or that cannot be written."""
    target = Path(folder).resolve()
    if target.exists() and not target.is_dir():
        raise InputError("not a folder", folder)
    if target.exists() and any(target.iterdir()) and not (target / "mdef").exists():
        raise InputError("the folder holds files, and no model: name a new or empty one", folder)
    parent = next(path for path in target.parents if path.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)) or os.path.ismount(target):
        raise InputError("a model folder cannot be made here", folder)


def _settle(old: Path, target: Path) -> None:
    """Put back a model that was moved aside, or delete it if the new one has taken its place."""
    if old.exists() and not target.exists():
        old.rename(target)
    elif old.exists():
        # As a draft, it is swept up later if this run is killed while deleting it.
        shutil.rmtree(old.rename(draft_path(target)), ignore_errors=True)


def _files(model: AcousticModel) -> dict[str, bytes]:
    hmms, mixtures, front_end = model.hmms, model.mixtures, model.front_end
    fillers = {"<s>": SILENCE, "</s>": SILENCE, **model.fillers}
    is_filler = np.isin(hmms.phones, list(fillers.values()))
    files = {
        "feat.params": format_feat_params(front_end.settings).encode(),
        "noisedict": "".join(f"{word} {phone}\n" for word, phone in fillers.items()).encode(),
        "mdef": mdef_bytes(hmms, is_filler),
        "means": gaussian_bytes(mixtures.means, mixtures.streams),
        "variances": gaussian_bytes(mixtures.variances, mixtures.streams),
        "mixture_weights": array_bytes(mixtures.weights),
        "transition_matrices": array_bytes(_transition_matrices(hmms.transitions)),
    }
    if front_end.projection is not None:
        files["feature_transform"] = array_bytes(front_end.projection[None])
    return files


def _transition_matrices(transitions: np.ndarray) -> np.ndarray:
    """From log probabilities [id, state, step] to probabilities [id, from, to]."""
    count, states, steps = transitions.shape
    matrices = np.zeros((count, states, states + steps))
    for state in range(states):
        matrices[:, state, state : state + steps] = np.exp(transitions[:, state])
    return matrices[:, :, : states + 1]
