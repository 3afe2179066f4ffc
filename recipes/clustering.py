"""What exchange clustering costs, from the start of the command to its exit."""

from pathlib import Path

import numpy as np

from lm.clustering import read_class_map
from lm.clustering.bigrams import (
    FIRST,
    class_pairs,
    count_bigrams,
    perplexity_of,
    two_sided_log_likelihood,
)
from lm.text.corpus import read_corpus
from recipes.common import DATA, Run, measure, print_table, recipe_parser
from recipes.support.class_maps import find_splits

# ClusterCat is not packaged, so its figures for 256 classes of en-books are the recorded ones.
CLUSTERCAT = ("ClusterCat, recorded", 256, "", 305.0, 1100, 326.58)


def cluster(text: Path, method: str, count: int, class_map: Path) -> Run:
    """Run the command with its defaults."""
    return measure(
        "lextree", "lm", "cluster", text, "-o", class_map, "--method", method, "--classes", count
    )


def training_perplexity(text: Path, class_map: Path) -> float:
    """Of the unsmoothed class bigram, recomputed from the map that was written."""
    tokens, vocabulary = read_corpus(text)
    listed = read_class_map(class_map)
    classes = np.array([*range(FIRST), *(FIRST + int(listed[w]) for w in vocabulary.words[FIRST:])])
    bigrams = count_bigrams(tokens, len(vocabulary))
    pairs = class_pairs(bigrams, classes, classes.max() + 1)
    return perplexity_of(bigrams, two_sided_log_likelihood(bigrams, pairs))


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--only", choices=("two-sided", "one-sided"), help="time just one method")
    arguments = parser.parse_args()
    class_map = arguments.work / "clustering.map"
    header = ("Program", "Classes", "Passes", "CPU s", "Peak MB")

    def row(text: Path, method: str, count: int) -> tuple[str, int, int, float, int]:
        run = cluster(text, method, count, class_map)
        return (
            "lextree",
            count,
            run.messages.count(", pass "),
            run.cpu_seconds,
            round(run.peak_megabytes),
        )

    for method, folder in (("two-sided", "en-books"), ("one-sided", "ru-books")):
        if arguments.only not in (None, method):
            continue
        text = find_splits(DATA / "text" / folder, arguments.quick).train
        title = f"{method} classes for every word of {folder}/{text.name}"
        cluster(DATA / "text" / "atis" / "dev.txt", method, 4, class_map)  # compiles the kernels
        if method == "two-sided":
            ours = (*row(text, method, 256), training_perplexity(text, class_map))
            rows = [ours] if arguments.quick else [ours, CLUSTERCAT]
            print_table(title, (*header, "Training perplexity"), rows)
        else:
            fewer, more = (row(text, method, count) for count in (1000, 4000))
            print_table(title, header, [fewer, more])
            print(f"\nFour times the classes take {more[3] / fewer[3]:.2f} times as long.")


if __name__ == "__main__":
    main()
