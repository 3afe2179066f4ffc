"""Word boundaries from `lextree align` against PocketSphinx's, on `librispeech/dev`."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pocketsphinx
import soundfile

from decoder.alignment import Alignment, TranscriptAligner
from lexicon.dictionary import read_dictionary
from lexicon.references import read_references
from recipes.common import DATA, dev_files, print_table, recipe_parser

Span = tuple[float, float]
_FRAME_RATE = 100


def peer_aligner() -> Callable[[Path, str], list[Span]]:
    """A function that gives PocketSphinx's start and end of each word."""
    decoder = pocketsphinx.Decoder(lm=None, bestpath=False, loglevel="FATAL")

    def align(path: Path, text: str) -> list[Span]:
        decoder.set_align_text(text)
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        return [
            (part.start_frame / _FRAME_RATE, (part.end_frame + 1) / _FRAME_RATE)
            for part in decoder.seg() or ()
            if part.word[0] not in "<[("
        ]

    return align


def boundary_errors(ours: Alignment, theirs: Sequence[Span]) -> list[float]:
    """How far apart each start and each end are, in seconds."""
    spans = [(word.start, word.end) for word in ours.words]
    return np.abs(np.subtract(spans, theirs)).round(6).ravel().tolist()


def main() -> None:
    arguments = recipe_parser(__doc__).parse_args()
    files = dev_files(2, 3) if arguments.quick else dev_files()
    references, dictionary = read_references(DATA / "librispeech" / "dev"), read_dictionary()
    aligner, peer = TranscriptAligner(dictionary=dictionary), peer_aligner()
    errors: list[float] = []
    compared, our_seconds, peer_seconds = 0, 0.0, 0.0
    for path in files:
        text = references[path.stem].lower()
        # PocketSphinx cannot guess a pronunciation, and gives up on a few utterances.
        if not all(word in dictionary for word in text.split()):
            continue
        began = time.process_time()
        ours = aligner.align(path, text)
        between = time.process_time()
        theirs = peer(path, text)
        our_seconds += between - began
        peer_seconds += time.process_time() - between
        if len(theirs) == len(ours.words):
            errors += boundary_errors(ours, theirs)
            compared += 1
    limits = (10, 20, 30, 50)
    shares = [100 * float(np.mean(np.array(errors) <= limit / 1000)) for limit in limits]
    print_table(
        f"Word boundaries against PocketSphinx's, in {compared} of {len(files)} utterances",
        ["Boundaries", *(f"% within {limit} ms" for limit in limits), "CPU, ours / theirs"],
        [[len(errors), *shares, our_seconds / peer_seconds]],
    )


if __name__ == "__main__":
    main()
