"""What users stored with any release still opens, and means what it meant."""

import json
from pathlib import Path

import pytest

from tests.stored.samples import meaning

MEANINGS = {
    listing.parent / name: expected
    for listing in Path(__file__).parent.glob("version-*/meanings.json")
    for name, expected in json.loads(listing.read_text()).items()
}


def test_every_stored_file_is_found_and_has_a_meaning():
    stored = set(Path(__file__).parent.glob("version-*/*"))
    assert {path.parent.name for path in stored} >= {"version-1", "version-2"}
    assert {path for path in stored if path.name != "meanings.json"} == set(MEANINGS)


@pytest.mark.parametrize("path", MEANINGS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_file_means_what_it_meant(path):
    expected = [x if isinstance(x, str) else pytest.approx(x, rel=1e-4) for x in MEANINGS[path]]
    assert meaning(path) == expected
