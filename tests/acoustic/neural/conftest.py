import pytest


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """Keeps the small models out of the user's cache."""
    monkeypatch.setenv("LEXTREE_CACHE", str(tmp_path / "cache"))
