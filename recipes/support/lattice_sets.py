"""Models of `en-books` and lattices of speech, made once in the work folder and then reused."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from _lextree.errors import StrPath
from lm import Mixture, load_model, save_model, train_model, tune_mixture
from lm.classes import train_class_ngram
from recipes.common import DATA, made_once, measure
from recipes.support.class_maps import Splits, class_map, corpus_of, find_splits
from recipes.support.side_by_side import Speech

#: Near the best for a mixture, in `recipes.whittaker_woodland`.
CLASSES = {"two-sided": 1000, "one-sided": 100}
_QUICK_CLASSES = 20
_RESULTS = "results.jsonl"


class LatticeSet(NamedTuple):
    """A folder of lattices, and the decoder's `json` result for each."""

    folder: Path
    results: dict[str, dict]

    @property
    def texts(self) -> dict[str, str]:
        """The first pass's transcripts."""
        return {name: result["text"] for name, result in self.results.items()}


class Workshop:
    """Makes what today's code has not yet made in `work`, by default from all of the books."""

    def __init__(self, work: Path, quick: bool, splits: Splits | None = None) -> None:
        self._work, self.quick = work, quick
        self._text, self._held_out, _ = splits or find_splits(DATA / "text" / "en-books", quick)
        self.folder = work / ("lattices-quick" if quick else "lattices")
        self.folder.mkdir(exist_ok=True)

    def word_model(self, order: int) -> Path:
        """A Kneser-Ney word n-gram with nothing cut."""

        def train(path: Path) -> None:
            save_model(train_model(self._text, order=order), path)

        return made_once(self.folder / f"word-{order}.lm", train, self._text, code="lm")

    def class_model(
        self, method: str, order: int, count: int | None = None, *, cut: bool = True, seed: int = 0
    ) -> Path:
        """A Kneser-Ney class n-gram. If `cut`, it lacks its singletons above bigrams."""
        count = _QUICK_CLASSES if self.quick else count or CLASSES[method]
        classes = class_map(self._text, count, method, self._work, seed)
        cutoffs = (0, 1, 1)[: order - 1] if cut else ()

        def train(path: Path) -> None:
            model = train_class_ngram(
                corpus_of(self._text), classes, method=method, order=order, cutoffs=cutoffs
            )
            save_model(model, path)

        name = self.folder / f"{method}-{count}-{order}.lm"
        return made_once(name, train, self._text, str((classes, cutoffs)), code="lm")

    def mixture(self, *models: Path) -> Mixture:
        """With its weights fitted on the books' held-out text."""
        return tune_mixture([load_model(path) for path in models], self._held_out)

    def decode(self, speech: Speech, lm: StrPath, *options: object) -> LatticeSet:
        """Run `decode-wav` with `lm` and any further options."""
        arguments = [*speech.files.values(), "--lm", lm, "--format", "json", *options]

        def decode(folder: Path) -> None:
            run = measure("decode-wav", *arguments, "--lattice-dir", folder)
            (folder / _RESULTS).write_text(run.output)

        contents = (Path(one) if Path(one).is_file() else one for one in map(str, arguments))
        folder = made_once(self.folder / Path(lm).stem, decode, *contents)
        results = map(json.loads, (folder / _RESULTS).read_text().splitlines())
        return LatticeSet(folder, {result["id"]: result for result in results})


def speaker_halves(ids: Iterable[str]) -> list[set[str]]:
    """The ids of every other speaker, and the rest. A speaker is an id up to its first hyphen."""
    speakers = {name: name.partition("-")[0] for name in ids}
    first = set(sorted(set(speakers.values()))[::2])
    if len(first) == len(set(speakers.values())):
        raise SystemExit("tuning on half of the speakers takes at least two of them")
    return [
        {name for name in speakers if (speakers[name] in first) == side} for side in (True, False)
    ]
