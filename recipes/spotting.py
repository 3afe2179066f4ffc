"""Keyword spotting: wake words found, false alarms, short and long words, delay, and CPU."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pocketsphinx
import soundfile

from acoustic.audio import read_audio
from decoder import Detection, Spotter, TranscriptAligner
from decoder.spotting import DEFAULT_THRESHOLD
from lexicon.dictionary import read_dictionary
from lexicon.references import read_references
from recipes.common import DATA, dev_files, print_table, recipe_parser
from recipes.support.subsets import add_subset_options, cpu_of, share

KEYWORDS = DATA / "keywords" / "keywords.txt"
_PARTS = ("found", "lengths", "live", "cpu")
_THRESHOLDS = (0.1, 0.3, DEFAULT_THRESHOLD, 0.7, 0.9)
#: Ranges of a word's phones, and how many words are drawn from each.
_LENGTHS, _WORDS_OF_A_LENGTH = ((3, 4), (5, 6), (7, 8), (9, 14)), 20
_RATE, _CHUNK = 16000, 320


def said_in(path: Path) -> str:
    return path.parent.name.replace("_", " ")


def own(path: Path, detections: Sequence[Detection]) -> list[Detection]:
    """Those of the keyword that the file holds."""
    return [detection for detection in detections if detection.keyword == said_in(path)]


def found(model: str | None, files: Sequence[Path], others: Sequence[Path]) -> None:
    """A detection does not depend on the threshold, so one run serves for all of them."""
    spotter = Spotter(KEYWORDS, model=model, threshold=min(_THRESHOLDS))
    heard = [spotter.spot(path) for path in files]
    alarms = [detection for path in others for detection in spotter.spot(path)]
    best = [
        max((detection.confidence for detection in own(path, detections)), default=0)
        for path, detections in zip(files, heard, strict=True)
    ]
    rows = []
    for least in _THRESHOLDS:
        hits = [confidence >= least for confidence in best]
        extra = sum(one.confidence >= least for each in heard for one in each) - sum(hits)
        rows.append([least, share(hits), extra, sum(one.confidence >= least for one in alarms)])
    header = ["Threshold", "Found", "Other detections in those files", "False alarms"]
    print_table(f"Wake words, and false alarms in {len(others)} other recordings", header, rows)
    by_word: dict[str, list[bool]] = {}
    for path, confidence in zip(files, best, strict=True):
        by_word.setdefault(said_in(path), []).append(confidence >= DEFAULT_THRESHOLD)
    by_keyword = [[word, share(hits)] for word, hits in by_word.items()]
    print_table("Each keyword, at the default threshold", ["Keyword", "Found"], by_keyword)


def lengths(model: str | None, files: Sequence[Path], count: int) -> None:
    """Random words of running speech. Each recording's detections are counted against its text."""
    references, dictionary = read_references(DATA / "librispeech" / "dev"), read_dictionary()
    texts = [Counter(references[path.stem].lower().split()) for path in files]
    known = sorted({word for text in texts for word in text if word in dictionary})
    groups = {}
    for least, most in _LENGTHS:
        words = [word for word in known if least <= len(dictionary[word][0].phones) <= most]
        groups[f"{least} to {most}"] = random.Random(1).sample(words, min(count, len(words)))
    spotter = Spotter([word for words in groups.values() for word in words], model=model)
    hits, alarms, said = Counter[str](), Counter[str](), sum(texts, Counter[str]())
    for path, text in zip(files, texts, strict=True):
        heard = Counter(detection.keyword for detection in spotter.spot(path))
        hits, alarms = hits + (heard & text), alarms + (heard - text)
    hours, rows = sum(soundfile.info(path).duration for path in files) / 3600, []
    for name, words in groups.items():
        outcomes = [index < hits[word] for word in words for index in range(said[word])]
        if words:
            rows.append(
                [name, share(outcomes), sum(map(alarms.__getitem__, words)) / len(words) / hours]
            )
    header = ["Phones", "Found", "False alarms a keyword an hour"]
    print_table(f"Words of running speech, in {len(files)} recordings", header, rows)


def live(model: str | None, files: Sequence[Path]) -> None:
    """A new stream for each speaker. Forced alignment by the HMMs says when a keyword ends."""
    spotter, aligner, delays = Spotter(KEYWORDS, model=model), TranscriptAligner(exact=True), []
    for path in files:
        samples, stream = read_audio(path, _RATE), spotter.stream(_RATE)
        for end in range(_CHUNK, len(samples) + 2 * _CHUNK, _CHUNK):
            chunk = samples[end - _CHUNK : end]
            if own(path, stream.push(chunk) if len(chunk) else stream.finish()):
                delays.append(end / _RATE - aligner.align(path, said_in(path)).words[-1].end)
                break
    header = ["Found", "Median delay, s", "95th percentile", "Longest"]
    outcomes = [index < len(delays) for index in range(len(files))]
    print_table("Live", header, [[share(outcomes), *np.percentile(delays, [50, 95, 100]).tolist()]])


def peer(work: Path) -> Callable[[Path], object]:
    """PocketSphinx's keyword search. Its dictionary lacks "snowboy"."""
    listed = work / "keywords.kws"
    phrases = KEYWORDS.read_text().replace("snowboy", "snow boy").splitlines()
    listed.write_text("".join(f"{phrase} /1e-20/\n" for phrase in phrases))
    decoder = pocketsphinx.Decoder(kws=str(listed), loglevel="FATAL")

    def spot(path: Path) -> object:
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        return decoder.hyp()

    return spot


def compare_cpu(model: str | None, files: Sequence[Path], work: Path) -> None:
    """With the models loaded. Reading the files counts."""
    spotters = {"lextree": Spotter(KEYWORDS, model=model).spot}
    seconds, rows = sum(soundfile.info(path).duration for path in files), []
    for name, spot in (spotters if model else {**spotters, "PocketSphinx": peer(work)}).items():
        spot(files[0])
        rows.append([name, f"{cpu_of(spot, files)[1] / seconds:.4f}"])
    title = f"CPU for {len(files)} recordings, {seconds:.0f} s"
    print_table(title, ["Spotter", "CPU s per second of audio"], rows)


def main() -> None:
    parser = recipe_parser(__doc__)
    add_subset_options(parser, _PARTS)
    arguments = parser.parse_args()
    model, others = arguments.model, dev_files(arguments.per_speaker, arguments.speakers)
    files = sorted(KEYWORDS.parent.glob("*/*.opus"))[:: 50 if arguments.quick else arguments.every]
    # The confidences were fitted on the first half of each speaker's recordings.
    held_out = sorted(set(others) - set(dev_files(4)))
    if arguments.quick:
        others, held_out = others[:2], held_out[:2]
    if "found" in arguments.only:
        found(model, files, others)
    if "lengths" in arguments.only:
        lengths(model, held_out, 3 if arguments.quick else _WORDS_OF_A_LENGTH)
    if "live" in arguments.only:
        live(model, files)
    if "cpu" in arguments.only:
        compare_cpu(model, files, arguments.work)


if __name__ == "__main__":
    main()
