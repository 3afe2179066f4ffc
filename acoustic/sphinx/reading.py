"""Loading a model folder."""

from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import cached
from _lextree.default_model import default_model_path
from _lextree.errors import InputError, StrPath, examples
from acoustic.features.front_end import FrontEnd
from acoustic.gmm.mixtures import VARIANCE_FLOOR, Mixtures, normalize_weights, stream_starts
from acoustic.gmm.model import AcousticModel
from acoustic.gmm.storage import pack_parameters, unpack_parameters
from acoustic.sphinx.feat_params import UNSTATED, read_feat_params
from acoustic.sphinx.mdef import SILENCE, Definition, build_hmms, read_mdef
from acoustic.sphinx.parameters import read_array, read_gaussians, read_sendump
from lexicon.dictionary import read_fillers

_TRANSITION_FLOOR = 1e-4


def load_acoustic_model(
    folder: StrPath | None = None, *, encoding: str | None = None
) -> AcousticModel:
    """Read a Sphinx model folder. The default is PocketSphinx's US English model.

    `encoding` is for its text files.
    """
    folder = default_model_path("en-us") if folder is None else Path(folder)
    if not folder.is_dir():
        raise InputError("not a folder" if folder.exists() else "no such folder", folder)
    weights = "sendump" if (folder / "sendump").exists() else "mixture_weights"
    files = [
        folder / name for name in ("mdef", "means", "variances", "transition_matrices", weights)
    ]
    if missing := [path.name for path in files if not path.is_file()]:
        raise InputError(f"not a Sphinx acoustic model: it lacks {examples(missing)}", folder)
    front_end = _read_front_end(folder, encoding)

    here = Path(__file__).parent
    sources = [
        *sorted(here.glob("*.py")),
        *(here.parent / "gmm" / name for name in ("mixtures.py", "storage.py")),
    ]
    ingredients: list[Path | str] = [*files, *sources, str(encoding)]
    bundle = cached("acoustic", ingredients, lambda: _read_parameters(encoding, *files))
    hmms, mixtures = unpack_parameters(bundle)
    if (widths := tuple(np.diff(mixtures.stream_starts).tolist())) != front_end.stream_widths:
        raise InputError(
            f"feat.params gives streams of {front_end.stream_widths} features, "
            f"and the Gaussians have {widths}",
            folder,
        )
    fillers = _read_noise_words(folder / "noisedict", hmms.phones, encoding)
    return AcousticModel(front_end, hmms, mixtures, fillers)


def _read_front_end(folder: Path, encoding: str | None) -> FrontEnd:
    params, transform = folder / "feat.params", folder / "feature_transform"
    settings = read_feat_params(params, encoding) if params.exists() else UNSTATED
    projection = read_array(transform)[0] if transform.exists() else None
    try:
        return FrontEnd(settings, projection)
    except InputError as error:
        raise InputError(error.cause, params) from None


def _read_noise_words(path: Path, phones: tuple[str, ...], encoding: str | None) -> dict[str, str]:
    fillers = read_fillers(path, encoding=encoding) if path.exists() else {}
    if unknown := sorted(set(fillers.values()) - set(phones)):
        raise InputError(f"the model lacks the phones {examples(unknown)}", path)
    return fillers if SILENCE in fillers.values() else {"<sil>": SILENCE, **fillers}


def _read_parameters(
    encoding: str | None, mdef: Path, means: Path, variances: Path, transitions: Path, weights: Path
) -> Bundle:
    definition = read_mdef(mdef, encoding)
    mixtures = _read_mixtures(means, variances, weights, definition)
    hmms = build_hmms(definition, _read_transitions(transitions, definition))
    return pack_parameters(hmms, mixtures)


def _read_mixtures(
    means_path: Path, variances_path: Path, weights_path: Path, definition: Definition
) -> Mixtures:
    means, widths = read_gaussians(means_path)
    variances, variance_widths = read_gaussians(variances_path)
    if (variances.shape, variance_widths) != (means.shape, widths):
        raise InputError("its shape differs from that of the means", variances_path)
    quantised = weights_path.name == "sendump"
    counts = read_sendump(weights_path, len(widths)) if quantised else read_array(weights_path)
    expected = (definition.senone_count, len(widths), means.shape[2])
    if counts.shape != expected:
        raise InputError(f"holds {counts.shape} weights; the model needs {expected}", weights_path)
    return Mixtures(
        means,
        np.maximum(variances, np.float32(VARIANCE_FLOOR)),
        normalize_weights(np.maximum(counts, 0)),
        _senone_codebooks(definition, len(means), means_path),
        stream_starts(widths),
    )


def _senone_codebooks(definition: Definition, count: int, path: Path) -> np.ndarray:
    if count == definition.senone_count:
        return np.arange(count, dtype=np.int32)
    codebooks = np.zeros(definition.senone_count, np.int32)
    if count == len(definition.phones):
        bases = np.concatenate([np.arange(count), definition.contexts[:, 1]])
        codebooks[definition.rows[:, 1:]] = bases[:, None]
    elif count != 1:
        raise InputError(f"{count} codebooks: expected one, one per phone or one per senone", path)
    return codebooks


def _read_transitions(path: Path, definition: Definition) -> np.ndarray:
    """From counts [id, from, to] to `HmmSet.transitions`."""
    counts = read_array(path).astype(np.float64)
    states = definition.rows.shape[1] - 1
    if counts.shape[1:] != (states, states + 1) or len(counts) <= definition.rows[:, 0].max():
        raise InputError("the matrices do not fit the HMMs of mdef", path)
    if np.tril(counts, -1).any() or np.triu(counts, 3).any():
        raise InputError(
            "only left-to-right HMMs that skip at most one state are implemented", path
        )
    padded = np.pad(counts, ((0, 0), (0, 0), (0, 1)))
    steps = np.stack([padded.diagonal(step, 1, 2) for step in range(3)], axis=-1)
    if steps.min() < 0 or not steps.any(axis=-1).all():
        raise InputError("a state has no way out, or a negative count", path)
    steps /= steps.sum(axis=-1, keepdims=True)
    steps[steps > 0] = np.maximum(steps[steps > 0], _TRANSITION_FLOOR)
    with np.errstate(divide="ignore"):
        return np.ascontiguousarray(np.log(steps / steps.sum(axis=-1, keepdims=True)), np.float32)
