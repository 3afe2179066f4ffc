import io
import sys

import pytest

from lextree.cli.main import decode_wav


@pytest.fixture
def decode(capsys, monkeypatch, models):
    """Runs decode-wav with a module's `models`. Gives its status, its lines and its messages."""

    def run(command, stdin=b"", models=models):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = decode_wav(f"{command} {models}".split())
        output, messages = capsys.readouterr()
        notices = [line for line in messages.splitlines() if "first use" not in line]
        return status, output.splitlines(), notices

    return run
