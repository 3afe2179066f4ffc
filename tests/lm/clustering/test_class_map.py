import pytest

from _lextree.errors import InputError
from lm.clustering import read_class_map, write_class_map
from tests.fuzzing import fuzz

CLASSES = {"10": "01", "the": "01", "café": "1"}
FORMATS = {
    "mkcls": "10\t01\nthe\t01\ncafé\t1\n",
    "clustercat": "10\t01\t70\nthe\t01\t9\ncafé\t1\t2\n",
    "brown-cluster": "01\t10\t70\n01\tthe\t9\n1\tcafé\t2\n",
    "typed": "\ufeff10 01\r\n\r\nthe  01 \r\nthe\t01\r\ncafe\u0301\t1",
}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_each_format_is_read(tmp_path, content):
    fuzz(read_class_map, content.encode(), tmp_path, rounds=60)
    (tmp_path / "map").write_bytes(content.encode())
    assert read_class_map(tmp_path / "map") == CLASSES


@pytest.mark.parametrize("name", ["map", "map.gz"])
def test_what_is_written_reads_back(tmp_path, name):
    write_class_map(CLASSES, tmp_path / name)
    assert read_class_map(tmp_path / name) == CLASSES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\t1\n\nb\t2\na\t2\n", "line 4: 'a' is listed twice, in classes 1 and 2"),
        ("a\t1\nthis is text\n", "line 2: expected a single word"),
        ("new york\t1\n", "line 1: expected a single word"),
        ("a 1\nnew york 1\n", "line 2: expected a single word"),
        ("\n", "empty"),
    ],
)
def test_bad_maps_are_named(tmp_path, content, cause):
    (tmp_path / "map").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_class_map(tmp_path / "map")
