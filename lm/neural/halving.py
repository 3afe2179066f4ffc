"""A network's large products of matrices in bfloat16, on processors that are faster at it."""

from typing import Any

import torch
from transformers.activations import NewGELUActivation
from transformers.pytorch_utils import Conv1D

_SMALLEST = 1 << 18  # weights; a smaller matrix gains nothing


class _HalfLinear(torch.nn.Module):
    """Takes and gives float32, so that sums and normalisations keep their precision."""

    def __init__(self, weight: torch.Tensor, bias: torch.Tensor | None) -> None:
        super().__init__()
        self.weight = weight.detach().bfloat16().contiguous()
        self.bias = None if bias is None else bias.detach().float()

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        product = torch.nn.functional.linear(rows.bfloat16(), self.weight).float()
        return product if self.bias is None else product.add_(self.bias)


def has_bfloat16() -> bool:
    check = getattr(torch.cpu, "_is_avx512_bf16_supported", None)
    return bool(check and check())


def halve(network: Any) -> None:
    head = network.get_output_embeddings()
    for parent in list(network.modules()):
        for name, layer in list(parent.named_children()):
            if type(layer) is NewGELUActivation:  # the same function, in one pass
                setattr(parent, name, torch.nn.GELU("tanh"))
            if type(layer) not in (torch.nn.Linear, Conv1D) or layer.weight.numel() < _SMALLEST:
                continue
            weight = layer.weight.detach().T if type(layer) is Conv1D else layer.weight.detach()
            if layer is head and not getattr(network.config, "final_logit_softcapping", None):
                # GPT-2's logits lie near -100, where bfloat16 counts in halves. Softmax ignores
                # the offset that this takes away.
                weight = weight - weight.mean(dim=0)
            setattr(parent, name, _HalfLinear(weight, layer.bias))
