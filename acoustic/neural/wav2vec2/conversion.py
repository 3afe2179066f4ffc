"""A checkpoint as two ONNX graphs: the convolutional feature encoder, and the transformer.

Baevski, Zhou, Mohamed and Auli, "wav2vec 2.0" (2020). All values are [frame, channel], so that a
convolution is a product of matrices, for which there are 8-bit kernels.
"""

from collections.abc import Callable

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.progress import progress
from acoustic.neural.wav2vec2.architecture import ACTIVATIONS, Architecture
from acoustic.neural.wav2vec2.checkpoint import Checkpoint
from acoustic.neural.wav2vec2.graph import Graph

_TORCH_EPSILON = 1e-5  # of the normalisations that ignore layer_norm_eps


def convert(config: Architecture, checkpoint: Checkpoint, quantize: bool) -> Bundle:
    """The arrays are each graph under its name, its weights under NAME/, and the first layer."""
    encoder = _FeatureEncoder(config, checkpoint, quantize)
    transformer = _Transformer(config, checkpoint, quantize)
    with progress("converting", config.num_hidden_layers, " layers") as advance:
        graphs = {"encoder": encoder.build(), "transformer": transformer.build(advance)}
    arrays = encoder.first_layer()
    for (name, graph), part in zip(graphs.items(), (encoder, transformer), strict=True):
        arrays[name] = np.frombuffer(graph, np.uint8)
        arrays |= {f"{name}/{key}": weight for key, weight in part.graph.weights.items()}
    return Bundle({"outputs": len(checkpoint.read("lm_head.bias", None))}, arrays)


class _Part:
    def __init__(self, config: Architecture, checkpoint: Checkpoint, quantize: bool) -> None:
        self.config, self.checkpoint, self.quantize = config, checkpoint, quantize
        self.graph = Graph()
        self.op, self.read = self.graph.op, checkpoint.read

    def affine(self, name: str, *shape: int) -> tuple[np.ndarray, np.ndarray]:
        return self.read(f"{name}.weight", *shape), self.read(f"{name}.bias", shape[0])

    def layer_norm(self, x: str, name: str, width: int, epsilon: float = _TORCH_EPSILON) -> str:
        return self.op("LayerNormalization", x, *self.affine(name, width), epsilon=epsilon)

    def dense(self, x: str, matrix: np.ndarray, bias: np.ndarray) -> str:
        return (self.graph.byte_product if self.quantize else self.graph.product)(x, matrix, bias)

    def activate(self, x: str, activation: str) -> str:
        operator, attributes = ACTIVATIONS[activation]
        return self.op(operator, x, **attributes)


class _FeatureEncoder(_Part):
    """From patches of samples to features. The caller gives the first layer's weights, into which
    it folds the group normalisation, so the samples may come a few at a time."""

    def build(self) -> bytes:
        config, graph = self.config, self.graph
        taps, channels = config.conv_kernel[0], config.conv_dim[0]
        x = self.op(
            "Gemm",
            graph.input("patches", [None, taps]),
            graph.input("kernel", [taps, channels]),
            graph.input("bias", [channels]),
        )
        for layer, channels in enumerate(config.conv_dim):
            if layer:
                x = self._convolve(x, layer)
            if config.feat_extract_norm == "layer":
                x = self.layer_norm(
                    x, f"feature_extractor.conv_layers.{layer}.layer_norm", channels
                )
            x = self.activate(x, config.feat_extract_activation)
        if config.feat_proj_layer_norm:
            x = self.layer_norm(x, "feature_projection.layer_norm", channels, config.layer_norm_eps)
        projection = self.affine("feature_projection.projection", config.hidden_size, channels)
        return graph.serialize([graph.product(x, *projection)])

    def first_layer(self) -> dict[str, np.ndarray]:
        matrix, bias = self._filters(0)
        arrays = {"kernel": matrix.T, "bias": bias}
        if self.config.feat_extract_norm == "group":
            name = "feature_extractor.conv_layers.0.layer_norm"
            arrays["gain"], arrays["shift"] = self.affine(name, len(bias))
        return arrays

    def _filters(self, layer: int) -> tuple[np.ndarray, np.ndarray]:
        """A matrix [output, tap * input], and the bias."""
        name = f"feature_extractor.conv_layers.{layer}.conv"
        inputs, outputs = (1, *self.config.conv_dim)[layer : layer + 2]
        weight = self.read(f"{name}.weight", outputs, inputs, self.config.conv_kernel[layer])
        bias = self.read(f"{name}.bias", outputs) if self.config.conv_bias else np.zeros(outputs)
        return weight.transpose(0, 2, 1).reshape(outputs, -1), bias.astype(np.float32)

    def _convolve(self, x: str, layer: int) -> str:
        op, taps = self.op, self.config.conv_kernel[layer]
        last_start = op("Sub", op("Gather", op("Shape", x), 0), taps - 1)
        starts = op("Unsqueeze", op("Range", 0, last_start, self.config.conv_stride[layer]), [1])
        patches = op("Flatten", op("Gather", x, op("Add", starts, list(range(taps)))))
        return self.dense(patches, *self._filters(layer))


class _Transformer(_Part):
    """From features to log probabilities.

    For live audio, the first `known` features only place the others, which attend to the keys and
    values in `past0`, `past1`... as well. Those of the first `keep` new frames are given back.
    """

    def build(self, advance: Callable[[int], object]) -> bytes:
        config, graph, op = self.config, self.graph, self.op
        features = graph.input("features", [None, config.hidden_size])
        known, keep = graph.input("known", [1], np.int64), graph.input("keep", [1], np.int64)
        new = op("Slice", features, known, op("Shape", features, end=1))
        x = op("Add", new, self._positions(features, known))
        if not config.do_stable_layer_norm:
            x = self._norm(x, "encoder.layer_norm")
        kept = []
        for layer in range(config.num_hidden_layers):
            past = graph.input(f"past{layer}", [None, 2 * config.hidden_size])
            x, present = self._layer(x, past, f"encoder.layers.{layer}")
            kept.append(op("Slice", present, [0], keep))
            advance(1)
        if config.do_stable_layer_norm:
            x = self._norm(x, "encoder.layer_norm")
        width = config.hidden_size
        if config.add_adapter:
            x, width = self._subsample(x)
        labels = len(self.read("lm_head.bias", None))
        logits = graph.product(x, *self.affine("lm_head", labels, width))
        return graph.serialize([op("LogSoftmax", logits), *kept])

    def _positions(self, features: str, known: str) -> str:
        config, op, name = self.config, self.op, "encoder.pos_conv_embed"
        width, taps = config.hidden_size, config.num_conv_pos_embeddings
        groups = config.num_conv_pos_embedding_groups
        if config.conv_pos_batch_norm:
            gain, shift = self.affine(f"{name}.batch_norm", width)
            gain = gain / np.sqrt(
                self.read(f"{name}.batch_norm.running_var", width) + _TORCH_EPSILON
            )
            shift = shift - gain * self.read(f"{name}.batch_norm.running_mean", width)
            features = op("Add", op("Mul", features, gain), shift)
        weight = self._normed_weight(f"{name}.conv", width, width // groups, taps)
        pads = op("Concat", op("Sub", [taps // 2], known), [0, (taps - 1) // 2, 0], axis=0)
        bias = self.read(f"{name}.conv.bias", width)
        x = self._convolve(op("Pad", features, pads), weight, bias, group=groups)
        return self.activate(x, config.feat_extract_activation)

    def _normed_weight(self, name: str, *shape: int) -> np.ndarray:
        if f"{name}.weight" in self.checkpoint:
            return self.read(f"{name}.weight", *shape)
        length = self.read(f"{name}.parametrizations.weight.original0", 1, 1, shape[2])
        direction = self.read(f"{name}.parametrizations.weight.original1", *shape)
        norm = np.sqrt(np.square(direction).sum((0, 1), np.float64)).astype(np.float32)
        return direction * (length / norm)

    def _layer(self, x: str, past: str, name: str) -> tuple[str, str]:
        first, second = f"{name}.layer_norm", f"{name}.final_layer_norm"
        if self.config.do_stable_layer_norm:
            attended, present = self._attend(self._norm(x, first), past, f"{name}.attention")
            x = self.op("Add", x, attended)
            x = self.op("Add", x, self._feed_forward(self._norm(x, second), name))
            if self.config.adapter_attn_dim:
                x = self.op("Add", x, self._adapt(x, f"{name}.adapter_layer"))
            return x, present
        attended, present = self._attend(x, past, f"{name}.attention")
        x = self._norm(self.op("Add", x, attended), first)
        return self._norm(self.op("Add", x, self._feed_forward(x, name)), second), present

    def _attend(self, x: str, past: str, name: str) -> tuple[str, str]:
        op, width = self.op, self.config.hidden_size
        weights, biases = zip(
            *(self.affine(f"{name}.{n}_proj", width, width) for n in "qkv"), strict=True
        )
        projected = self.dense(x, np.concatenate(weights), np.concatenate(biases))
        queries, present = self.graph.split(projected, [width, 2 * width])
        keys, values = self.graph.split(op("Concat", past, present, axis=0), [width, width])
        batched = (op("Unsqueeze", each, [0]) for each in (queries, keys, values))
        mixed = op("MultiHeadAttention", *batched, num_heads=self.config.num_attention_heads)
        out = self.affine(f"{name}.out_proj", width, width)
        return self.dense(op("Squeeze", mixed, [0]), *out), present

    def _feed_forward(self, x: str, name: str) -> str:
        width, inner = self.config.hidden_size, self.config.intermediate_size
        x = self.dense(x, *self.affine(f"{name}.feed_forward.intermediate_dense", inner, width))
        x = self.activate(x, self.config.hidden_act)
        return self.dense(x, *self.affine(f"{name}.feed_forward.output_dense", width, inner))

    def _adapt(self, x: str, name: str) -> str:
        width, inner = self.config.hidden_size, self.config.adapter_attn_dim
        x = self.layer_norm(x, f"{name}.norm", width)
        x = self.op("Relu", self.graph.product(x, *self.affine(f"{name}.linear_1", inner, width)))
        return self.graph.product(x, *self.affine(f"{name}.linear_2", width, inner))

    def _subsample(self, x: str) -> tuple[str, int]:
        config = self.config
        width = config.output_hidden_size or config.hidden_size
        if width != config.hidden_size:
            x = self.graph.product(x, *self.affine("adapter.proj", width, config.hidden_size))
            x = self.layer_norm(x, "adapter.proj_layer_norm", width)
        for layer in range(config.num_adapter_layers):
            shape = (2 * width, width, config.adapter_kernel_size)
            filters = self.affine(f"adapter.layers.{layer}.conv", *shape)
            x = self._convolve(x, *filters, strides=[config.adapter_stride], pads=[1, 1])
            signal, gate = self.graph.split(x, [width, width])
            x = self.op("Mul", signal, self.op("Sigmoid", gate))
        return x, width

    def _convolve(self, x: str, weight: np.ndarray, bias: np.ndarray, **attributes: object) -> str:
        op = self.op
        y = op("Conv", op("Unsqueeze", op("Transpose", x), [0]), weight, bias, **attributes)
        return op("Transpose", op("Squeeze", y, [0]))

    def _norm(self, x: str, name: str) -> str:
        return self.layer_norm(x, name, self.config.hidden_size, self.config.layer_norm_eps)
