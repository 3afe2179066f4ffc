"""Models by name, from a stand-in for the hub."""

import shutil
from types import SimpleNamespace

import huggingface_hub
import pytest

from _lextree.errors import InputError
from _lextree.hub import files_in, is_hub_name
from acoustic.neural import load_neural_model
from tests.acoustic.neural.folders import edit_json, random_network, save

pytestmark = pytest.mark.xdist_group("torch")

NAME = "someone/small-ctc"


class Hub:
    def __init__(self, folder):
        self.repository, self.snapshot = save(random_network(), folder / "far"), folder / "near"
        self.failure = self.breaks_at = None

    def model_info(self, name):
        if self.failure:
            raise self.failure
        files = files_in(self.repository)
        return SimpleNamespace(siblings=[SimpleNamespace(rfilename=file) for file in files])

    def hf_hub_download(self, name, file, revision=None):
        if file == self.breaks_at:
            raise ConnectionError("connection reset")
        if not (target := self.snapshot / file).exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(self.repository / file, target)
        return str(target)

    def try_to_load_from_cache(self, name, file):
        return str(self.snapshot / file) if (self.snapshot / file).exists() else None


@pytest.fixture
def hub(tmp_path, monkeypatch):
    hub = Hub(tmp_path)
    for call in ("model_info", "hf_hub_download", "try_to_load_from_cache"):
        monkeypatch.setattr(huggingface_hub, call, getattr(hub, call))
    return hub


def test_only_what_is_needed_is_fetched_and_only_once(hub, monkeypatch):
    (hub.repository / "README.md").write_text("---\nlanguage: de\n---\n")
    (hub.repository / "language_model").mkdir()
    kept = ["language_model/3gram.bin", "language_model/attrs.json"]
    needed = sorted(files_in(hub.repository) + kept)
    for file in [*kept, "language_model/3gram.arpa", "pytorch_model.bin", "train.py"]:
        (hub.repository / file).touch()
    model = load_neural_model(NAME)
    assert (model.language, files_in(model.folder)) == ("de", needed)

    (hub.snapshot / "vocab.json").unlink()
    assert load_neural_model(NAME).units == model.units
    monkeypatch.setattr("_lextree.hub.import_extra", lambda *_: pytest.fail("asked the hub"))
    assert load_neural_model(NAME).folder == hub.snapshot


def test_a_copy_that_another_program_fetched_works_offline(hub):
    shutil.copytree(hub.repository, hub.snapshot)
    hub.failure = ConnectionError()
    assert load_neural_model(NAME).folder == hub.snapshot


def test_a_broken_download_is_explained_and_resumed(hub):
    hub.breaks_at = "model.safetensors"
    with pytest.raises(InputError, match=f"{NAME}: .*download.*connection reset.*again"):
        load_neural_model(NAME)
    hub.breaks_at = None
    assert load_neural_model(NAME).blank == 0


def test_a_copy_at_hand_is_not_used_when_a_download_into_it_breaks(hub):
    shutil.copytree(hub.repository, hub.snapshot)
    hub.breaks_at = "preprocessor_config.json"
    (hub.snapshot / hub.breaks_at).unlink()
    with pytest.raises(InputError, match=r"download.*connection reset"):
        load_neural_model(NAME)


def test_no_network_and_no_copy(hub):
    hub.failure = ConnectionError("no route")
    with pytest.raises(InputError, match=f"{NAME}: .*no route.*check the network"):
        load_neural_model(NAME)


def test_a_wrong_name(hub):
    kind = huggingface_hub.errors.RepositoryNotFoundError
    hub.failure = kind.__new__(kind)
    with pytest.raises(InputError, match=f"{NAME}: .*no such model on Hugging Face"):
        load_neural_model(NAME)


def test_a_useless_model_is_refused_before_its_weights_come(hub):
    edit_json(hub.repository / "config.json", model_type="whisper")
    with pytest.raises(InputError, match=f"{NAME}: is an encoder-decoder model"):
        load_neural_model(NAME)
    assert files_in(hub.snapshot) == ["config.json"]


def test_a_local_path_wins_and_a_slip_in_one_is_no_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models" / "mine").mkdir(parents=True)
    assert is_hub_name("Qwen/Qwen2.5-0.5B")
    paths = ["models/mine", "models/mien", "other/x.arpa.gz", "./a/b", "/a/b", "a/b/c", "gpt2"]
    assert not any(map(is_hub_name, paths))
