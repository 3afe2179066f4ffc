"""Small synthetic models in each of KenLM's binary layouts.

`python -m tests.lm.formats.kenlm_samples BUILD_BINARY` writes them again. The program must be
compiled with a KENLM_MAX_ORDER of 8 or more.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import lm
from tests.lm.contract import zipf_sentences

FOLDER = Path(__file__).with_name("kenlm_files")
TEXT = zipf_sentences(0, count=30, words=12)
#: The ARPA text that each sample is made of, and the arguments of `build_binary`.
SAMPLES = {
    "probing-2": ("2", ["probing"]),
    "probing-5": ("5", ["-p", "1.2", "probing"]),
    "probing-8": ("8", ["probing"]),
    "probing-rest": ("3", ["-r", "1 2", "probing"]),
    "probing-gaps": ("gaps", ["-p", "3", "probing"]),
    "trie-2": ("2", ["-a", "255", "trie"]),
    "trie-5": ("5", ["trie"]),
    "trie-8": ("8", ["-a", "255", "trie"]),
    "trie-gaps": ("gaps", ["-a", "1", "trie"]),
    "quantised-2": ("2", ["-q", "3", "trie"]),
    "quantised-5": ("5", ["-q", "5", "-b", "3", "trie"]),
    "quantised-compressed": ("5", ["-q", "4", "-b", "6", "-a", "22", "trie"]),
}


def write_arpa(source, path):
    """A model of that order, or a 4-gram that lacks `<unk>` and the suffixes of some n-grams."""
    lm.save_model(lm.train_model(TEXT, order=4 if source == "gaps" else int(source)), path)
    text = path.read_text()
    if source == "1":
        text = text.replace("ngram 2=0\n", "").replace("\\2-grams:\n", "")
    if source == "gaps":
        for order, words in [(1, "<unk>"), (2, r"w\d+ </s>"), (3, r"w\d+ w1 </s>")]:
            text, count = re.subn(rf"\S+\t{words}\n", "", text)
            declared = re.search(rf"ngram {order}=(\d+)", text)
            text = text.replace(declared[0], f"ngram {order}={int(declared[1]) - count}")
    path.write_text(text)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for source in {"1", *(source for source, _ in SAMPLES.values())}:
            write_arpa(source, Path(scratch, "model.arpa"))
            Path(scratch, "model.arpa").rename(Path(scratch, source))
        for name, (source, arguments) in SAMPLES.items():
            command = [Path(sys.argv[1]).resolve(), "-S", "10M", *arguments, source, FOLDER / name]
            subprocess.run(command, cwd=scratch, check=True)
