"""Aligning `librispeech/dev`, joined into one recording, with a rough transcript."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from _lextree.errors import log
from acoustic import Scorer, load_scorer
from decoder.alignment import Alignment, TranscriptAligner, cut_corpus, format_alignment
from decoder.alignment.cues import cues_of
from decoder.output.subtitles import subtitle_file
from lexicon.references import read_references
from lexicon.transcripts import TimedText
from recipes.common import Run, dev_files, made_once, measure, print_table, recipe_parser
from recipes.support.kept_scores import KeptScores
from recipes.support.rough_transcripts import (
    UNSPOKEN,
    Joined,
    Word,
    clip_words,
    join,
    music,
    noise,
    rough,
    text_of,
    with_mistakes,
)

NEURAL_MODEL = "facebook/wav2vec2-base-960h"
#: A frame may reach this far past the end of its clip.
_SLACK_SECONDS = 0.02
#: Music and noise are put among so many of the first clips.
_INTERRUPTED_CLIPS = 22
PARTS = ("hmm", "neural", "costs")


class Trial:
    """One model's alignments of the joined clips."""

    def __init__(self, model: Scorer, files: Sequence[Path], work: Path) -> None:
        self._aligner, self._files, self._work = TranscriptAligner(model=model), files, work
        self._joined, self._clips = join(files, work / "joined.wav", {}), clip_words(files)
        self._words = rough(self._clips)
        #: The truth: each clip aligned apart, with its exact text.
        exact = TranscriptAligner(model=model, exact=True)
        self._apart = [
            exact.align(file, text_of(clip)).written
            for file, clip in zip(files, self._clips, strict=True)
        ]

    def rows(self, interlude_seconds: int) -> Iterator[tuple[str, str]]:
        """Each measure, and its value."""
        words, joined = self._words, self._joined
        alignment = self._aligner.align(joined.path, text_of(words))
        yield "Spoken words placed", _placed(alignment, words, joined)
        yield "Unspoken words with null times", _unplaced(alignment, words)
        yield "Word edges within 50 ms of the clip's own", self._edges(alignment)

        mistaken = with_mistakes(words)
        alignment = self._aligner.align(joined.path, text_of(mistaken))
        yield "One word in ten wrong: untouched words placed", _placed(alignment, mistaken, joined)
        yield "One word in ten wrong: corpus words that are right", self._corpus(alignment)

        yield from self._interrupted(interlude_seconds)
        yield "Late, slow cues that start within 0.2 s", self._retimed()

    def _truth(self, word: Word) -> np.ndarray:
        apart = self._apart[word.clip][word.place]
        return np.array([apart.start, apart.end], float) + self._joined.clips[word.clip][0]

    def _edges(self, alignment: Alignment) -> str:
        errors = [
            np.array([written.start, written.end], float) - self._truth(word)
            for written, word in zip(alignment.written, self._words, strict=True)
            if word.clip >= 0
        ]
        return _share((np.abs(errors).round(4) <= 0.05).ravel().tolist())

    def _corpus(self, alignment: Alignment) -> str:
        """How well the texts of the utterances that are cut out agree with what is said in them."""
        from rapidfuzz.distance import Levenshtein

        said = [word for clip in self._clips for word in clip]
        middles = np.array([self._truth(word).mean() for word in said])
        errors = total = 0
        for start, end, text in cut_corpus(alignment, self._joined.path, self._work / "corpus"):
            truth = [said[at].text for at in np.flatnonzero((start < middles) & (middles < end))]
            errors, total = errors + Levenshtein.distance(truth, text.split()), total + len(truth)
        return f"{100 - 100 * errors / max(total, 1):.2f}% of {total:,}"

    def _interrupted(self, seconds: int) -> Iterator[tuple[str, str]]:
        """Each interlude stands beside a paragraph from elsewhere, which has nowhere else to go."""
        interludes = {10: music(seconds), 20: noise(seconds)}
        joined = join(self._files[:_INTERRUPTED_CLIPS], self._work / "interrupted.wav", interludes)
        words = rough(self._clips[:_INTERRUPTED_CLIPS])
        alignment = self._aligner.align(joined.path, text_of(words))
        inside = sum(
            word.start < end - _SLACK_SECONDS and word.end > start + _SLACK_SECONDS
            for word in alignment.words
            for start, end in joined.interludes
        )
        yield "With music and noise: words inside them", str(inside)
        yield "With music and noise: spoken words placed", _placed(alignment, words, joined)

    def _retimed(self) -> str:
        cues = [
            cue._replace(start=cue.start + offset, end=cue.end + offset)
            for clip, (offset, _) in enumerate(self._joined.clips)
            if any(word.clip == clip for word in self._words)
            for cue in cues_of(self._apart[clip])
        ]
        late = [cue._replace(start=7 + 1.04 * cue.start, end=7 + 1.04 * cue.end) for cue in cues]
        path = self._work / "late.srt"
        path.write_text(subtitle_file(late, "srt"))
        alignment = self._aligner.align(self._joined.path, read_references(path)["late"])
        path.write_text(format_alignment(alignment, "srt"))
        retimed = read_references(path)["late"]
        assert isinstance(retimed, TimedText)
        pairs = zip(retimed.spans, cues, strict=True)
        return _share([abs(new.start - cue.start) <= 0.2 for new, cue in pairs])


def _placed(alignment: Alignment, words: Sequence[Word], joined: Joined) -> str:
    return _share(
        [
            bool(written.spoken)
            and written.spoken[0].start >= joined.clips[word.clip][0] - _SLACK_SECONDS
            and written.spoken[-1].end <= joined.clips[word.clip][1] + _SLACK_SECONDS
            for written, word in zip(alignment.written, words, strict=True)
            if word.clip >= 0
        ]
    )


def _unplaced(alignment: Alignment, words: Sequence[Word]) -> str:
    pairs = zip(alignment.written, words, strict=True)
    return _share([not written.spoken for written, word in pairs if word.clip == UNSPOKEN])


def _share(outcomes: Sequence[bool]) -> str:
    return f"{100 * sum(outcomes) / len(outcomes):.2f}% of {len(outcomes):,}"


def print_accuracy(name: str, model: Scorer, files: list[Path], work: Path, seconds: int) -> None:
    """Music and noise last so many `seconds` each."""
    rows = Trial(model, files, work).rows(seconds)
    print_table(f"Loose alignment of {len(files)} clips, joined", ["Measure", name], rows)


def print_costs(files: Sequence[Path], work: Path) -> None:
    """Whole processes with the HMM, on every tenth clip and on all. Decoding takes the tenth."""

    def align(clips: Sequence[Path]) -> tuple[float, Run]:
        text.write_text(text_of(rough(clip_words(clips))))
        seconds = join(clips, path, {}).clips[-1][1]
        return seconds, measure("lextree", "align", path, "--ref", text)

    def rows() -> Iterator[tuple[str, float, Run]]:
        seconds, run = align(files[::10])
        yield "decode-wav", seconds, measure("decode-wav", path)
        yield "lextree align", seconds, run
        yield "lextree align", *align(files)

    path, text = work / "timed.wav", work / "timed.txt"
    align(files[:8])  # these two fill the cache
    measure("decode-wav", files[0])
    print_table(
        "The cost of loose alignment",
        ["Command", "Minutes", "CPU s", "Peak MB"],
        ((name, s / 60, run.cpu_seconds, round(run.peak_megabytes)) for name, s, run in rows()),
    )


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--per-speaker", type=int, default=8, metavar="N", help="clips to join (8)")
    arguments = parser.parse_args()
    log.setLevel(logging.ERROR)
    work, files = arguments.work, dev_files(arguments.per_speaker)
    if arguments.quick:
        short = [file for file in dev_files(2) if file.stat().st_size < 90_000]
        print_accuracy("HMM", load_scorer(), short[:_INTERRUPTED_CLIPS], work, seconds=10)
        return
    if "hmm" in arguments.only:
        print_accuracy("HMM", load_scorer(), files, work, seconds=60)
    if "neural" in arguments.only:
        folder = made_once(work / "kept-scores", _new_folder, NEURAL_MODEL, code="acoustic")
        neural = KeptScores(load_scorer(NEURAL_MODEL), folder)
        print_accuracy("wav2vec2", neural, files, work, seconds=60)
    if "costs" in arguments.only:
        print_costs(files, work)


def _new_folder(path: Path) -> None:
    path.mkdir()


if __name__ == "__main__":
    main()
