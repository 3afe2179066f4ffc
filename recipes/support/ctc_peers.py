"""pyctcdecode, for recipes and tests to compare with.

Only its pin asks for an old numpy, so it is installed without its dependencies, under build/.
"""

import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_PACKAGES = "pyctcdecode==0.5.0", "pygtrie>=2.1,<3"
_FOLDER = Path(__file__).resolve().parents[2] / "build" / "pyctcdecode-0.5.0"


def pyctcdecode_folder() -> Path:
    """A folder for PYTHONPATH that holds pyctcdecode. Raises ImportError if pip cannot get it."""
    if not _FOLDER.exists():
        _FOLDER.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_FOLDER.parent) as workspace:
            target = Path(workspace) / "packages"
            pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", str(target)]
            done = subprocess.run([*pip, *_PACKAGES], capture_output=True, text=True, check=False)
            if done.returncode:
                raise ImportError(f"cannot install pyctcdecode:\n{done.stderr}")
            with suppress(OSError):  # another process was quicker
                target.rename(_FOLDER)
    return _FOLDER


def import_pyctcdecode() -> Any:
    """The module."""
    if (folder := str(pyctcdecode_folder())) not in sys.path:
        sys.path.append(folder)
    return import_module("pyctcdecode")
