"""The neural peers as commands, to time beside ours. Each prints trn lines.

greedy MODEL AUDIO...            transformers
pyctcdecode MODEL ARPA AUDIO...  transformers, then pyctcdecode with its defaults
whisper FOLDER AUDIO...          faster-whisper in int8, with its defaults
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

Transcriber = Callable[[np.ndarray], str]


def wav2vec2(name: str, arpa: str | None = None) -> Transcriber:
    import torch
    from transformers import Wav2Vec2ForCTC, Wav2Vec2Processor

    torch.set_num_threads(1)
    processor, model = Wav2Vec2Processor.from_pretrained(name), Wav2Vec2ForCTC.from_pretrained(name)
    if arpa:
        from pyctcdecode import build_ctcdecoder

        ids = processor.tokenizer.get_vocab()
        decoder = build_ctcdecoder([label.lower() for label in sorted(ids, key=ids.get)], arpa)

    def transcribe(samples: np.ndarray) -> str:
        inputs = processor(samples, sampling_rate=16000, return_tensors="pt")
        with torch.inference_mode():
            logits = model(inputs.input_values).logits[0]
        return str(decoder.decode(logits.numpy()) if arpa else processor.decode(logits.argmax(-1)))

    return transcribe


def whisper(folder: str) -> Transcriber:
    from faster_whisper import WhisperModel

    model = WhisperModel(folder, device="cpu", compute_type="int8", cpu_threads=1)
    return lambda samples: "".join(part.text for part in model.transcribe(samples, "en")[0])


def main() -> None:
    kind, model, *paths = sys.argv[1:]
    if kind == "whisper":
        transcribe = whisper(model)
    else:
        transcribe = wav2vec2(model, paths.pop(0) if kind == "pyctcdecode" else None)
    for path in paths:
        text = transcribe(soundfile.read(path, dtype="float32")[0])
        print(f"{text.replace('(', ' ').replace(')', ' ').strip()} ({Path(path).stem})")


if __name__ == "__main__":
    main()
