"""Making KenLM's binary files, with the `build_binary` that its Python package leaves out."""

import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import kenlm

import lm
from _lextree.cache import fingerprint
from recipes.common import made_once, measure


@contextmanager
def as_arpa(model: Path) -> Iterator[Path]:
    """A temporary copy of a model, as ARPA."""
    with tempfile.TemporaryDirectory() as folder:
        lm.save_model(lm.load_model(model), arpa := Path(folder) / "model.arpa")
        yield arpa


def kenlm_binaries(model: Path, work: Path) -> dict[str, Path]:
    """`model` as a "probing" and a "trie" file, which depend on it alone and so are kept."""
    key = fingerprint([model, version("kenlm")])[:12]
    files = {kind: work / f"kenlm-{kind}-{key}.bin" for kind in ("probing", "trie")}
    if not all(map(Path.exists, files.values())):
        with as_arpa(model) as arpa:
            for kind, path in files.items():
                measure(_build_binary(work), "-S", "2G", kind, arpa, path.with_suffix(".new"))
                path.with_suffix(".new").replace(path)
    return files


def _build_binary(work: Path) -> Path:
    """The program, compiled from the package's source and linked to its library."""
    libraries = Path(kenlm.__file__).parent

    def make(program: Path) -> None:
        folder, release = program.parent, f"kenlm-{version('kenlm')}"
        download = [sys.executable, "-m", "pip", "download", "-q", "--no-deps", "--no-binary=kenlm"]
        subprocess.run([*download, release.replace("-", "=="), "-d", folder], check=True)
        with tarfile.open(folder / f"{release}.tar.gz") as archive:
            archive.extractall(folder, filter="data")
        source = folder / release
        compiling = [
            "-w",
            "-DKENLM_MAX_ORDER=6",
            f"-I{source}",
            f"{source}/lm/build_binary_main.cc",
        ]
        linking = [f"-L{libraries}", "-lkenlm", f"-Wl,-rpath,{libraries}"]
        subprocess.run(["c++", *compiling, *linking, "-o", program], check=True)

    return made_once(work / "build_binary", make, version("kenlm"), str(libraries), code="lm")
