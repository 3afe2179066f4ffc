"""Finding a causal model's files and opening them with transformers. None of its code is run."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from _lextree.errors import InputError, StrPath
from _lextree.extras import import_extra
from _lextree.hub import CONFIG, damaged, files_in, is_hub_name, model_folder, safetensors_among

_PURPOSE = "a neural language model"
_ADVICE = "Choose a causal model, such as openai-community/gpt2"
_SMALL_SUFFIXES = (".json", ".txt", ".model", ".tiktoken")


def open_model(name: StrPath) -> tuple[Any, Any]:
    """The network and its tokenizer."""
    purpose = f"{name}: " + ("no such file, and " if is_hub_name(name) else "") + _PURPOSE
    import_extra("torch", "llm", purpose)
    transformers = import_extra("transformers", "llm", purpose)
    folder = model_folder(name, _files_to_fetch, extra="llm")
    safe = {"local_files_only": True, "trust_remote_code": False}
    try:
        _files_to_fetch(folder, files_in(folder))
        with _quietly(transformers):
            tokenizer = transformers.AutoTokenizer.from_pretrained(folder, **safe)
            network, report = transformers.AutoModelForCausalLM.from_pretrained(
                folder, use_safetensors=True, output_loading_info=True, **safe
            )
    except InputError as error:
        raise InputError(error.cause, error.path or name) from None
    except Exception as error:  # transformers and the libraries below it raise all kinds
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"transformers cannot load it ({cause}); if a file in {folder} is damaged, "
            "delete it and fetch the model again",
            name,
        ) from None
    if missing := sorted(report["missing_keys"]):
        raise InputError(f"its weights lack {missing[0]}. {_ADVICE}", name)
    if not tokenizer.encode("a", add_special_tokens=False):
        raise InputError("has no tokenizer: save the model's own into the folder", name)
    if len(tokenizer) > network.get_input_embeddings().num_embeddings:
        raise InputError("its tokenizer has more tokens than the model", name)
    return network.eval(), tokenizer


def _files_to_fetch(folder: Path, files: Sequence[str]) -> list[str]:
    _require_causal(folder / CONFIG)
    small = [file for file in files if "/" not in file and file.endswith(_SMALL_SUFFIXES)]
    return small + safetensors_among(files)


def _require_causal(path: Path) -> None:
    from transformers.models.auto import modeling_auto as kinds

    if not path.is_file():
        raise InputError(f"has no {CONFIG}, so it is no model of transformers")
    try:
        config = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise damaged(path, error) from None
    kind = str(config.get("model_type"))
    declared_causal = config.get("is_decoder") or config.get("causal")
    if (
        config.get("is_encoder_decoder")
        or kind in kinds.MODEL_FOR_SEQ_TO_SEQ_CAUSAL_LM_MAPPING_NAMES
    ):
        raise InputError(
            f"is an encoder-decoder model ({kind}), which scores text only as the answer to an "
            f"input. {_ADVICE}"
        )
    if kind in kinds.MODEL_FOR_CTC_MAPPING_NAMES:
        raise InputError(f"is an acoustic model ({kind}): give it to --model. {_ADVICE}")
    if kind in kinds.MODEL_FOR_MASKED_LM_MAPPING_NAMES and not declared_causal:
        raise InputError(
            f"is a masked model ({kind}), which fills gaps and gives no probability of the next "
            f"word. {_ADVICE}"
        )
    # Either of these would have transformers fetch kernels from the hub.
    if config.get("quantization_config"):
        raise InputError("is already quantised; use the model that it was made from")
    for name, value in config.items():
        if "implementation" in name and "/" in str(value):
            raise InputError(f"its {name} names code to fetch, which lextree does not run")
    if kind not in kinds.MODEL_FOR_CAUSAL_LM_MAPPING_NAMES:
        raise InputError(
            f"is of type {kind}, which transformers does not know as a causal language model, "
            f"and lextree runs no code that comes with a model. {_ADVICE}"
        )


@contextmanager
def _quietly(transformers: ModuleType) -> Iterator[None]:
    logging = transformers.utils.logging
    level, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        if bars:
            logging.enable_progress_bar()
