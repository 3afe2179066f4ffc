"""The settings of config.json that shape the network, with the defaults of transformers."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from _lextree.errors import InputError
from acoustic.neural.settings import read_settings

MODEL_TYPES = ("wav2vec2", "hubert")
#: For each name in transformers, the ONNX operator and its attributes.
ACTIVATIONS: dict[str, tuple[str, dict[str, Any]]] = {
    **dict.fromkeys(["gelu", "gelu_python"], ("Gelu", {})),
    **dict.fromkeys(
        ["gelu_new", "gelu_fast", "gelu_accurate", "gelu_pytorch_tanh"], ("FastGelu", {})
    ),
    **dict.fromkeys(["silu", "swish"], ("QuickGelu", {"alpha": 1.0})),
    "quick_gelu": ("QuickGelu", {"alpha": 1.702}),
    "relu": ("Relu", {}),
    "leaky_relu": ("LeakyRelu", {}),
    "mish": ("Mish", {}),
    "tanh": ("Tanh", {}),
    "sigmoid": ("Sigmoid", {}),
    "linear": ("Identity", {}),
}
_CHOICES = {
    "feat_extract_norm": ("group", "layer"),
    "feat_extract_activation": ACTIVATIONS,
    "hidden_act": ACTIVATIONS,
}


@dataclass(frozen=True)
class Architecture:
    model_type: str = "wav2vec2"
    conv_dim: tuple[int, ...] = (512,) * 7
    conv_kernel: tuple[int, ...] = (10, 3, 3, 3, 3, 2, 2)
    conv_stride: tuple[int, ...] = (5, 2, 2, 2, 2, 2, 2)
    conv_bias: bool = False
    feat_extract_norm: str = "group"
    feat_extract_activation: str = "gelu"
    feat_proj_layer_norm: bool = True
    num_conv_pos_embeddings: int = 128
    num_conv_pos_embedding_groups: int = 16
    conv_pos_batch_norm: bool = False
    hidden_size: int = 768
    intermediate_size: int = 3072
    num_hidden_layers: int = 12
    num_attention_heads: int = 12
    hidden_act: str = "gelu"
    layer_norm_eps: float = 1e-5
    do_stable_layer_norm: bool = False
    adapter_attn_dim: int = 0  # of the adapters in each layer, one set for a language
    add_adapter: bool = False  # strided convolutions after the last layer
    num_adapter_layers: int = 3
    adapter_kernel_size: int = 3
    adapter_stride: int = 2
    output_hidden_size: int = 0

    @property
    def feature_hop(self) -> int:
        return math.prod(self.conv_stride)

    @property
    def receptive_field(self) -> int:
        """How many samples make one frame of features."""
        field = 1
        for kernel, stride in zip(self.conv_kernel[::-1], self.conv_stride[::-1], strict=True):
            field = (field - 1) * stride + kernel
        return field

    @property
    def subsampling(self) -> int:
        """Frames of features for each frame of output."""
        return self.adapter_stride**self.num_adapter_layers if self.add_adapter else 1


def read_architecture(path: Path) -> Architecture:
    config = read_settings(path)
    # Each of the two ignores the other's switches.
    hubert = config.get("model_type") == "hubert"
    for foreign in ["add_adapter"] if hubert else ["feat_proj_layer_norm", "conv_pos_batch_norm"]:
        config.pop(foreign, None)
    given: dict[str, Any] = {}
    for field in fields(Architecture):
        if (value := config.get(field.name)) is not None:
            given[field.name] = tuple(value) if isinstance(value, list) else value
            if not _is_like(given[field.name], field.default):
                raise InputError(f"{field.name} cannot be {value!r}", path)
            if field.name in _CHOICES and value not in _CHOICES[field.name]:
                known = ", ".join(_CHOICES[field.name])
                raise InputError(f"{field.name} must be one of {known}, not {value!r}", path)
    found = Architecture(**given)
    if not len(found.conv_dim) == len(found.conv_kernel) == len(found.conv_stride):
        raise InputError("conv_dim, conv_kernel and conv_stride differ in length", path)
    for divisor in ("num_attention_heads", "num_conv_pos_embedding_groups"):
        if found.hidden_size % getattr(found, divisor):
            raise InputError(f"{divisor} does not divide hidden_size", path)
    return found


def _is_like(value: Any, default: Any) -> bool:
    if isinstance(default, tuple):
        return isinstance(value, tuple) and bool(value) and all(_is_like(n, 1) for n in value)
    return type(value) is type(default) and (isinstance(value, bool | str) or value > 0)
