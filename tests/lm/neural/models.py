"""Small random causal models, and the scores that transformers gives whole texts.

torch is imported late, so that only the worker of the group "torch" pays for it.
"""

BOUNDARY = "<|endoftext|>"
_TEXT = ["The ant and I saw John", "We saw a bee and a cat and the dog"]
_SIZES = {"hidden_size": 16, "num_hidden_layers": 2}
_ATTENTION = {**_SIZES, "num_attention_heads": 2, "max_position_embeddings": 64}
FAMILIES = {
    "GPT2": _ATTENTION,
    "Llama": {**_ATTENTION, "num_key_value_heads": 1, "intermediate_size": 24},
    "Bloom": {**_SIZES, "num_attention_heads": 2},  # its positions come from the mask
    "Mamba": _SIZES,
}


def save_small_model(folder, family="GPT2"):
    """Llama's tokenizer marks the start of the text as a word's, and the others' do not."""
    import torch
    import transformers
    from tokenizers import Tokenizer, decoders, models, pre_tokenizers, trainers

    tokenizer = Tokenizer(models.BPE())
    if family == "Llama":
        tokenizer.pre_tokenizer, tokenizer.decoder = (
            pre_tokenizers.Metaspace(),
            decoders.Metaspace(),
        )
    else:
        tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    letters = [chr(code) for code in range(33, 127)] + ["Ċ"]  # the last is a line break
    trainer = trainers.BpeTrainer(
        special_tokens=[BOUNDARY], initial_alphabet=letters, show_progress=False
    )
    tokenizer.train_from_iterator(_TEXT, trainer)
    transformers.PreTrainedTokenizerFast(
        tokenizer_object=tokenizer, bos_token=BOUNDARY, eos_token=BOUNDARY
    ).save_pretrained(folder)
    torch.manual_seed(0)
    settings = {"vocab_size": tokenizer.get_vocab_size(), "bos_token_id": 0, "eos_token_id": 0}
    config = getattr(transformers, f"{family}Config")(**settings, **FAMILIES[family])
    network = transformers.AutoModelForCausalLM.from_config(config)
    for weight in network.parameters():
        weight.data.add_(0.3 * torch.randn_like(weight))
    network.save_pretrained(folder)
    return folder


class Peer:
    def __init__(self, name):
        import transformers

        self.tokenizer = transformers.AutoTokenizer.from_pretrained(name)
        self.network = transformers.AutoModelForCausalLM.from_pretrained(name).eval()

    def __call__(self, text, start=BOUNDARY):
        """The log probability of `text` after the token `start`."""
        import torch

        ids = [n for part in (start, text) for n in self._encode(part)]
        with torch.inference_mode():
            log_probs = self.network(torch.tensor([ids])).logits[0].log_softmax(-1)
        return float(log_probs[range(len(ids) - 1), ids[1:]].sum())

    def _encode(self, text):
        return self.tokenizer.encode(text, add_special_tokens=False)
