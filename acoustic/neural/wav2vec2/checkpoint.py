"""A model's weights, in one safetensors file or several."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from _lextree.errors import InputError
from _lextree.extras import import_extra
from _lextree.hub import damaged
from acoustic.neural.runtime import PURPOSE

_OLD_SPELLINGS = {
    "weight_g": "parametrizations.weight.original0",
    "weight_v": "parametrizations.weight.original1",
}


class Checkpoint:
    """Tensors by name, without the prefix of the model's type. Of two, the later file's wins."""

    def __init__(self, paths: Sequence[Path]) -> None:
        import_extra("ml_dtypes", "neural", PURPOSE)  # teaches numpy bfloat16
        self._safetensors = import_extra("safetensors", "neural", PURPOSE)
        self._folder = paths[0].parent
        self._places: dict[str, tuple[Path, str]] = {}
        for path in paths:
            try:
                with self._safetensors.safe_open(path, "numpy") as file:
                    self._places |= {_plain_name(key): (path, key) for key in file.keys()}  # noqa: SIM118
            except self._safetensors.SafetensorError as error:
                raise damaged(path, error) from None
        if "lm_head.weight" not in self:
            raise InputError(
                "has no CTC output layer: choose a model that was fine-tuned for recognition",
                self._folder,
            )

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def read(self, name: str, *shape: int | None) -> np.ndarray:
        """A tensor as float32, which must have this shape. None stands for any length."""
        if name not in self:
            raise InputError(f"the weights lack {name}, which config.json calls for", self._folder)
        path, key = self._places[name]
        # Opened for each tensor, so that the pages of those before it do not stay resident.
        with self._safetensors.safe_open(path, "numpy") as file:
            tensor = file.get_tensor(key)
        if tensor.dtype.kind in "iu":
            raise InputError(f"{key} is already quantised; use the original model", path)
        if tensor.ndim != len(shape) or any(
            wanted not in (None, found) for wanted, found in zip(shape, tensor.shape, strict=True)
        ):
            raise InputError(f"{key} has shape {tensor.shape}; config.json says {shape}", path)
        tensor = tensor.astype(np.float32, copy=False)
        if not np.isfinite(tensor).all():
            raise damaged(path, f"{key} is not finite")
        return tensor


def _plain_name(key: str) -> str:
    module, _, last = re.sub(r"^(wav2vec2|hubert)\.", "", key).rpartition(".")
    return f"{module}.{_OLD_SPELLINGS.get(last, last)}"
