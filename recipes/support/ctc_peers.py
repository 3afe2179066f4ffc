"""pyctcdecode and flashlight, for recipes and tests to compare with.

Only pyctcdecode's pin asks for an old numpy, so it is installed without its dependencies,
under build/.
"""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGES = "pyctcdecode==0.5.0", "pygtrie>=2.1,<3"
_FOLDER = Path(__file__).resolve().parents[2] / "build" / "pyctcdecode-0.5.0"


def pyctcdecode_folder() -> Path:
    """A folder for PYTHONPATH that holds pyctcdecode. Raises ImportError if pip cannot get it."""
    if not _FOLDER.exists():
        _FOLDER.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_FOLDER.parent) as workspace:
            target = Path(workspace) / "packages"
            pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", str(target)]
            done = subprocess.run([*pip, *_PACKAGES], capture_output=True, text=True, check=False)
            if done.returncode:
                raise ImportError(f"cannot install pyctcdecode:\n{done.stderr}")
            with suppress(OSError):  # another process was quicker
                target.rename(_FOLDER)
    return _FOLDER


def import_pyctcdecode() -> Any:
    """The module."""
    if (folder := str(pyctcdecode_folder())) not in sys.path:
        sys.path.append(folder)
    return import_module("pyctcdecode")


class Flashlight:
    """flashlight-text's lexicon decoder, for labels that begin with the blank."""

    def __init__(self, labels: Sequence[str], words: Sequence[str], arpa: Path) -> None:
        from flashlight.lib.text.decoder import SmearingMode, Trie
        from flashlight.lib.text.decoder.kenlm import KenLM
        from flashlight.lib.text.dictionary import Dictionary

        ids = {label: index for index, label in enumerate(labels)}
        self._words = ["<unk>", *(word for word in words if set(word) <= ids.keys())]
        self._labels, self._boundary = len(labels), ids["|"]
        self._model = KenLM(str(arpa), Dictionary(self._words))
        self._trie, start = Trie(len(labels), self._boundary), self._model.start(False)
        for index, word in enumerate(self._words[1:], 1):
            spelling = [*map(ids.__getitem__, word), self._boundary]
            self._trie.insert(spelling, index, self._model.score(start, index)[1])
        self._trie.smear(SmearingMode.MAX)

    def configure(self, beam_size: int, lm_weight: float, word_score: float) -> None:
        """Its language model's scores are log10."""
        from flashlight.lib.text.decoder import CriterionType, LexiconDecoder, LexiconDecoderOptions

        options = LexiconDecoderOptions(
            beam_size=beam_size,
            beam_size_token=self._labels,
            beam_threshold=25,
            lm_weight=lm_weight,
            word_score=word_score,
            unk_score=-np.inf,
            sil_score=0,
            log_add=False,
            criterion_type=CriterionType.CTC,
        )
        parts = self._trie, self._model, self._boundary
        self._decoder = LexiconDecoder(options, *parts, 0, 0, [], False)

    def decode(self, scores: np.ndarray) -> str:
        """The best text for float32 log probabilities."""
        best = self._decoder.decode(scores.ctypes.data, *scores.shape)[0]
        return " ".join(self._words[word] for word in best.words if word >= 0)
