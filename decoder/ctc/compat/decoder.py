"""pyctcdecode's decoder class, and the function that builds one."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from _lextree.errors import InputError, StrPath
from _lextree.extras import import_extra
from decoder.ctc.compat.alphabet import Alphabet, read_alphabet
from decoder.ctc.compat.beams import Beam, WordFrames, output_beams
from decoder.ctc.compat.language_model import LanguageModel
from decoder.ctc.compat.options import Options, as_hotwords
from decoder.ctc.search import CtcSearch
from decoder.ctc.traceback import best_path
from decoder.ctc.vocabulary import SpelledVocabulary
from lexicon.spelling import read_labels
from lm.formats.folders import has_language_model


class BeamSearchDecoderCTC:
    """Get one from `build_ctcdecoder`. Several threads may share it.

    The arguments that its methods share:
        logits: Logits, log probabilities or probabilities [frame, label].
        beam_width: The most paths that survive a frame.
        beam_prune_logp: Paths further below the best than this are dropped.
        token_min_logp: Labels below this are not tried, unless they are the frame's best.
        prune_history: Keep one path for each state of the language model.
        hotwords: Words to favour, which the language model need not know.
        hotword_weight: What each of them earns, in nats.
        lm_start_state: The last state of a beam, to carry on from it.
        pool: Not used, since passing scores to a process takes longer than decoding them.
    """

    def __init__(self, alphabet: Alphabet, language_model: LanguageModel | None = None) -> None:
        self._alphabet, self._language_model = alphabet, language_model
        self._spelling = read_alphabet(alphabet.labels)
        known = (language_model.model, language_model.unigrams) if language_model else (None, None)
        self._vocabulary = SpelledVocabulary(self._spelling, *known)
        self._idle: list[tuple[Options, CtcSearch]] = []

    def decode(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: int | None = None,
    ) -> str:
        """The best text."""
        beams = beam_width, beam_prune_logp, token_min_logp, True
        options = self._options(beams, hotwords, hotword_weight)
        search, final = self._search(logits, options, lm_start_state)
        results = search.results()
        words = results.spellings(results.records[best_path(results.records, final)[:-1]])
        self._idle.append((options, search))
        return " ".join(words)

    def decode_beams(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: int | None = None,
    ) -> list[Beam]:
        """The best beams: (text, last state, [(word, frames)], acoustic score, total score)."""
        beams = beam_width, beam_prune_logp, token_min_logp, prune_history
        options = self._options(beams, hotwords, hotword_weight)
        search, final = self._search(logits, options, lm_start_state)
        found = output_beams(search.results(), final, search.weights, beam_width, -beam_prune_logp)
        self._idle.append((options, search))
        return found if self._language_model else [(b[0], None, *b[2:]) for b in found]

    def decode_batch(
        self,
        pool: Any,
        logits_list: Iterable[Any],
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
    ) -> list[str]:
        """`decode` for each utterance."""
        options = beam_width, beam_prune_logp, token_min_logp, as_hotwords(hotwords), hotword_weight
        return [self.decode(logits, *options) for logits in logits_list]

    def decode_beams_batch(
        self,
        pool: Any,
        logits_list: Iterable[Any],
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
    ) -> list[list[tuple[str, WordFrames, float, float]]]:
        """`decode_beams` for each utterance, without the states."""
        beams = beam_width, beam_prune_logp, token_min_logp, prune_history
        options = *beams, as_hotwords(hotwords), hotword_weight
        return [[(b[0], *b[2:]) for b in self.decode_beams(one, *options)] for one in logits_list]

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        """Change those of the language model's weights that are given."""
        if self._language_model is not None:
            weights = {"alpha": alpha, "beta": beta, "unk_score_offset": unk_score_offset}
            self._language_model.reset_params(**weights, score_boundary=lm_score_boundary)

    def cleanup(self) -> None:
        """Free the memory of idle searches. The model goes when the decoder does."""
        self._idle.clear()

    @classmethod
    def clear_class_models(cls) -> None:
        """There is nothing to do, since the class holds no models."""

    def save_to_dir(self, filepath: StrPath) -> None:
        """Write `alphabet.json` and `language_model/`, as the Hugging Face hub has them."""
        Path(filepath).mkdir(parents=True, exist_ok=True)
        Path(filepath, "alphabet.json").write_text(self._alphabet.dumps())
        if self._language_model is not None:
            self._language_model.save_to_dir(Path(filepath, "language_model"))

    @classmethod
    def load_from_dir(
        cls, filepath: StrPath, unigram_encoding: str | None = None
    ) -> "BeamSearchDecoderCTC":
        """The inverse of `save_to_dir`."""
        alphabet = Alphabet.build_alphabet(read_labels(filepath))
        if not has_language_model(filepath):
            return cls(alphabet)
        return cls(alphabet, LanguageModel.load_from_dir(filepath, unigram_encoding))

    @classmethod
    def load_from_hf_hub(
        cls, model_id: str, cache_dir: str | None = None, **kwargs: Any
    ) -> "BeamSearchDecoderCTC":
        """`load_from_dir` for a repository. The keywords go to `snapshot_download`."""
        kwargs.setdefault("allow_patterns", ["alphabet.json", "language_model/*"])
        hub = import_extra("huggingface_hub", "neural", "loading from the Hugging Face hub")
        return cls.load_from_dir(hub.snapshot_download(model_id, cache_dir=cache_dir, **kwargs))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._alphabet, self._language_model)

    def _options(
        self, beams: tuple[int, float, float, bool], hotwords: Iterable[str] | None, weight: float
    ) -> Options:
        attributes = self._language_model.attributes if self._language_model else None
        return Options(*beams, as_hotwords(hotwords), weight, attributes)

    def _search(self, logits: Any, options: Options, state: int | None) -> tuple[CtcSearch, int]:
        """A search that has ended, and its best record. The last is reused if it is alike."""
        try:
            last_options, search = self._idle.pop()
        except IndexError:
            last_options = None
        if last_options != options:
            search = CtcSearch(options.setup(self._spelling, self._vocabulary))
        has_bounds = options.attributes is None or options.attributes.score_boundary
        if state is not None and not isinstance(state, int | np.integer):
            raise InputError(
                "lm_start_state must be the second item of one of this decoder's beams"
            )
        search.start(
            state=self._vocabulary.no_context() if state is None and not has_bounds else state
        )
        search.advance(logits)
        return search, search.close(score_end=has_bounds)


def build_ctcdecoder(
    labels: Iterable[str],
    kenlm_model_path: Any = None,
    unigrams: Collection[str] | None = None,
    alpha: float = 0.5,
    beta: float = 1.5,
    unk_score_offset: float = -10.0,
    lm_score_boundary: bool = True,
) -> BeamSearchDecoderCTC:
    """A decoder for these labels. The other arguments are those of `LanguageModel`."""
    alphabet = Alphabet.build_alphabet(labels)
    if kenlm_model_path is None:
        return BeamSearchDecoderCTC(alphabet)
    weights = alpha, beta, unk_score_offset, lm_score_boundary
    return BeamSearchDecoderCTC(alphabet, LanguageModel(kenlm_model_path, unigrams, *weights))
