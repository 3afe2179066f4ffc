"""The module paths of earlier releases, which still import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Where each module, or each package with all that is in it, now lives.
MOVED = {
    "acoustic.alignment": "acoustic.gmm.alignment",
    "acoustic.dead_air": "acoustic.endpointing.digital_silence",
    "acoustic.endpoints": "acoustic.endpointing.endpoints",
    "acoustic.fmllr": "acoustic.gmm.fmllr",
    "acoustic.hmms": "acoustic.gmm.hmms",
    "acoustic.mixtures": "acoustic.gmm.mixtures",
    "acoustic.model": "acoustic.gmm.model",
    "acoustic.pauses": "acoustic.endpointing.pauses",
    "acoustic.scoring": "acoustic.gmm.scoring",
    "acoustic.storage": "acoustic.gmm.storage",
    "acoustic.transform": "acoustic.features.transform",
    "acoustic.vector_math": "acoustic.gmm.vector_math",
    "decoder.adaptation": "decoder.recognition.adaptation",
    "decoder.alignment_output": "decoder.alignment.output",
    "decoder.cli": "lextree.cli",
    "decoder.conclusion": "decoder.recognition.finalising",
    "decoder.pronouncer": "decoder.network.pronouncer",
    "decoder.recognizer": "decoder.recognition.recognizer",
    "decoder.segments": "decoder.recognition.segments",
    "decoder.streaming": "decoder.recognition.streaming",
    "decoder.subtitles": "decoder.output.subtitles",
    "lexicon.errors": "_lextree.errors",
    "lexicon.support": "_lextree",
    "lm.added_words": "lm.mixing.added_words",
    "lm.backoff": "lm.ngram.backoff",
    "lm.corpus": "lm.text.corpus",
    "lm.description": "lm.evaluation.description",
    "lm.fields": "lm.text.fields",
    "lm.formats.bundles": "lm.ngram.bundles",
    "lm.joint_states": "lm.mixing.joint_states",
    "lm.merging": "lm.mixing.merging",
    "lm.mixed_successors": "lm.mixing.successors",
    "lm.mixture": "lm.mixing.mixture",
    "lm.pruning": "lm.training.pruning",
    "lm.spelling": "lm.text.spelling",
    "lm.storage": "lm.formats.storage",
}


class _Redirector:
    """Finds and loads a moved module as the very module that it has become."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        for old, new in MOVED.items():
            if name == old or name.startswith(f"{old}."):
                return ModuleSpec(name, self, loader_state=new + name[len(old) :])  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def keep_old_paths() -> None:
    """Make the paths in `MOVED` importable."""
    if not any(isinstance(finder, _Redirector) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Redirector())
