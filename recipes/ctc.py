"""The CTC search beside pyctcdecode and flashlight, on wav2vec2's scores and on one thread.

errors      each preset, and pyctcdecode at its default weights and at its best
hotwords    the words that the trigram lacks, and 1,000 that are never said
speed       CPU with default and wide beams, with hotwords, and with word pieces
flashlight  errors and CPU at each of its beams
"""

import logging
import random
from collections import Counter
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from decoder.ctc import PRESETS, CtcDecoder, compat
from lexicon.vocabulary import SPECIAL_WORDS
from lm import load_model
from lm.formats.folders import Attributes
from recipes.common import print_table, recipe_parser
from recipes.support.ctc_peers import Flashlight, import_pyctcdecode
from recipes.support.ctc_speech import Decode, Speech, add_speech_options, books_arpa, hear
from recipes.support.lattice_sets import speaker_halves
from recipes.support.word_pieces import simulated_scores, word_pieces

PARTS = ("errors", "hotwords", "speed", "flashlight")
WIDE = {"token_min_logp": -10.0, "beam_prune_logp": -20.0}
#: pyctcdecode's alpha, beta and unk_score_offset.
GRID = list(product((0.3, 0.45, 0.6), (0.0, 1.5), (-10.0, -3.0)))
FLASHLIGHT_BEAMS = (10, 25, 50, 100, 250, 500)
#: Ours, in its units.
FLASHLIGHT_WEIGHTS = {"lm_weight": 1.0, "word_score": -0.5}


class Contest:
    """The decoders, each built when it is first needed, and the tables."""

    def __init__(self, speech: Speech, arpa: Path) -> None:
        self.speech, self.arpa, self.model = speech, arpa, load_model(arpa)
        self.words = self.model.vocabulary.words[len(SPECIAL_WORDS) :]
        self.title = f"{len(speech.files)} recordings"
        said = {word for text in speech.all_said.values() for word in text.split()}
        self.lacking = sorted(said - set(self.words))
        self.unsaid = random.Random(0).sample(sorted(set(self.words) - said), 1000)

    @cached_property
    def peer(self) -> Any:
        return import_pyctcdecode().build_ctcdecoder(self.speech.labels, str(self.arpa))

    @cached_property
    def drop_in(self) -> Any:
        return compat.build_ctcdecoder(self.speech.labels, self.model)

    def ours(self, **options: Any) -> Decode:
        return partial(_text, CtcDecoder(self.speech.labels, **{"lm": self.model, **options}))

    def errors(self, grid: list[tuple[float, float, float]]) -> None:
        speech, halves = self.speech, speaker_halves(self.speech.scores)
        tuning = {name: scores for name, scores in speech.scores.items() if name in halves[0]}

        def peer_with(weights: tuple[float, ...], scores: Mapping[str, np.ndarray]) -> Any:
            self.peer.reset_params(*weights)
            texts = hear(self.peer.decode, scores).texts
            self.peer.reset_params(*Attributes())
            return texts

        systems = {
            "Greedy, or no language model": self.ours(lm=None),
            **{f"Books, `{preset}`": self.ours(preset=preset) for preset in PRESETS},
            "Books, closed vocabulary": self.ours(closed_vocabulary=True),
            "`build_ctcdecoder`, defaults": self.drop_in.decode,
            "`build_ctcdecoder`, wide beams": partial(self.drop_in.decode, **WIDE),
            "pyctcdecode, defaults": self.peer.decode,
        }
        heard = {name: hear(decode, speech.scores).texts for name, decode in systems.items()}
        best = min(grid, key=lambda weights: speech.errors(peer_with(weights, tuning)).errors)
        heard[f"pyctcdecode, best weights {best}"] = peer_with(best, speech.scores)
        rows = []
        for name, texts in heard.items():
            parts = [speech.errors({key: texts[key] for key in half}).errors for half in halves]
            rows.append((name, *parts, sum(parts), 100 * speech.errors(texts).wer))
        header = ["Decoder", "Errors, tuning half", "Other half", "All", "WER %"]
        print_table(f"Errors: {self.title}", header, rows)

    def hotwords(self) -> None:
        def right(texts: Mapping[str, str]) -> int:
            pairs = (p for path in self.speech.errors(texts).alignments.values() for p in path)
            return Counter(p.kind for p in pairs if p.reference in self.lacking)["C"]

        rows, lists = [], {"none": [], "lacking": self.lacking, "never said": self.unsaid}
        for kind, words in lists.items():
            peer = {"pyctcdecode": partial(self.peer.decode, hotwords=words)}
            for name, decode in (
                (peer if kind == "lacking" else {}) | self._listing(words)
            ).items():
                texts = hear(decode, self.speech.scores).texts
                report = self.speech.errors(texts)
                rows.append((f"{name}, {kind}", right(texts), report.errors, 100 * report.wer))
        possible = right({name: self.speech.all_said[name] for name in self.speech.scores})
        title = f"Hotwords: {len(self.lacking)} lacking words, said {possible} times, {self.title}"
        print_table(title, ["Decoder, hotwords", "Lacking words right", "Errors", "WER %"], rows)

    def speed(self) -> None:
        speech, both = self.speech, (self.peer, self.drop_in)
        counts = np.exp(self.model.unigrams()[len(SPECIAL_WORDS) :])
        commonest = np.argsort(-counts, kind="stable")[:5000]
        labels = word_pieces([self.words[word] for word in commonest], counts[commonest])
        said = {name: speech.all_said[name] for name in speech.scores}
        alphabet = import_pyctcdecode().Alphabet.build_alphabet(labels)
        peer = type(self.peer)(alphabet, self.peer._language_model)
        for_pieces = peer, compat.build_ctcdecoder(labels, self.model)
        programs = {
            "Defaults": (speech.scores, both, {}),
            "Wide beams": (speech.scores, both, WIDE),
            "Word pieces, clear": (simulated_scores(labels, said, 6), for_pieces, {}),
            "Word pieces, doubtful": (simulated_scores(labels, said, 3), for_pieces, {}),
        }
        rows = []
        for name, (scores, decoders, options) in programs.items():
            theirs, ours = (hear(partial(one.decode, **options), scores) for one in decoders)
            times = theirs.milliseconds, ours.milliseconds, theirs.milliseconds / ours.milliseconds
            rows.append((name, *times, *(speech.errors(x.texts).errors for x in (theirs, ours))))
        header = ["Program", "pyctcdecode, ms", "Ours, ms", "Times faster", "Its errors", "Ours"]
        print_table(f"CPU for an utterance: {self.title}", header, rows)

        rows = []
        without, with_list = self._listing([]), self._listing(self.unsaid)
        for name in without:
            plain, listed = (
                hear(x[name], speech.scores).milliseconds for x in (without, with_list)
            )
            rows.append((name, plain, listed, listed / plain))
        header = ["Decoder", "No list, ms", "With it, ms", "Ratio"]
        print_table(f"CPU with 1,000 hotwords: {self.title}", header, rows)

    def flashlight(self, beams: tuple[int, ...]) -> None:
        peer, heard = Flashlight(self.speech.labels, self.words, self.arpa), {}
        for beam in beams:
            peer.configure(beam, **FLASHLIGHT_WEIGHTS)
            heard[f"flashlight, beam {beam}"] = hear(peer.decode, self.speech.scores)
        for preset in PRESETS:
            heard[f"Ours, `{preset}`"] = hear(self.ours(preset=preset), self.speech.scores)
        rows = [(n, self.speech.errors(x.texts).errors, x.milliseconds) for n, x in heard.items()]
        print_table(f"flashlight: {self.title}", ["Decoder", "Errors", "ms an utterance"], rows)

    def _listing(self, words: list[str]) -> dict[str, Decode]:
        return {
            "`build_ctcdecoder`": partial(self.drop_in.decode, hotwords=words),
            "`CtcDecoder`": partial(_text, self._decoder.with_words(words)),
        }

    @cached_property
    def _decoder(self) -> CtcDecoder:
        return CtcDecoder(self.speech.labels, self.model)


def _text(decoder: CtcDecoder, scores: np.ndarray) -> str:
    return decoder.decode(scores).text


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    logging.getLogger("pyctcdecode").setLevel(logging.ERROR)
    contest = Contest(Speech(arguments), books_arpa(arguments))
    if "errors" in arguments.only:
        contest.errors(GRID[:2] if arguments.quick else GRID)
    if "hotwords" in arguments.only:
        contest.hotwords()
    if "speed" in arguments.only:
        contest.speed()
    if "flashlight" in arguments.only:
        contest.flashlight(FLASHLIGHT_BEAMS[:2] if arguments.quick else FLASHLIGHT_BEAMS)


if __name__ == "__main__":
    main()
