"""Small random models, saved by transformers, and what transformers makes of them.

torch is imported late, so that only the worker of the group "torch" pays for it.
"""

import json

import numpy as np

LABELS = ["<pad>", "<s>", "</s>", "<unk>", "|", *"ETAON"]
SMALL = {
    "vocab_size": len(LABELS),
    "conv_dim": (32, 24, 32),
    "conv_kernel": (10, 7, 9),
    "conv_stride": (5, 8, 8),
    "hidden_size": 32,
    "intermediate_size": 48,
    "num_hidden_layers": 2,
    "num_attention_heads": 2,
    "num_conv_pos_embeddings": 8,
    "num_conv_pos_embedding_groups": 4,
}
LARGE = {"feat_extract_norm": "layer", "do_stable_layer_norm": True, "conv_bias": True}


def random_network(family="Wav2Vec2", seed=0, **config):
    """Every tensor is random, so that a gain or a bias that is ignored shows."""
    import torch
    import transformers

    torch.manual_seed(seed)
    settings = getattr(transformers, f"{family}Config")(**SMALL | config)
    network = getattr(transformers, f"{family}ForCTC")(settings).eval()
    for name, tensor in network.state_dict().items():
        if name.endswith("running_var"):
            tensor.uniform_(0.5, 2)
        elif tensor.is_floating_point():
            tensor.add_(0.1 * torch.randn_like(tensor))
    return network


def save(network, folder, preprocessing=None, **options):
    network.save_pretrained(folder, **options)
    write_json(folder / "vocab.json", {label: index for index, label in enumerate(LABELS)})
    write_json(folder / "preprocessor_config.json", preprocessing or {})
    return folder


def write_json(path, content):
    path.write_text(json.dumps(content))


def edit_json(path, **changes):
    write_json(path, json.loads(path.read_text()) | changes)


def sound(seconds, seed=0):
    """Coloured noise that swells, off centre."""
    count = round(16000 * seconds)
    noise = np.convolve(np.random.default_rng(seed).normal(size=count + 2), [1, 0.8, 0.3], "valid")
    return (0.02 + 0.05 * noise * (1.5 + np.sin(np.arange(count) / 900))).astype(np.float32)


def expected(network, samples, normalize=True):
    import torch
    import transformers

    extractor = transformers.Wav2Vec2FeatureExtractor(do_normalize=normalize)
    inputs = extractor(samples, sampling_rate=16000, return_tensors="pt").input_values
    with torch.inference_mode():
        return network.float()(inputs).logits[0].log_softmax(-1).numpy()


def scores(model, samples):
    return np.concatenate(list(model.score(samples)))


def streamed(stream, samples, size):
    blocks = [b for at in range(0, len(samples), size) for b in stream.push(samples[at:][:size])]
    return np.concatenate([*blocks, *stream.finish()])
