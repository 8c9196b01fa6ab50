import numpy as np
import pytest
import torch

from cardiograd import CardiogradError, models
from cardiograd.analysis.composition import compose
from cardiograd.models import StateSpaceNet, Target, adapt_model, load_model, save_model
from cardiograd.models.storage.files import model_bytes, read_model, shipped_path
from cardiograd.models.storage.spec import ModelSpec
from cardiograd.training.config import TrainConfig

SHIPPED = [path.stem for path in sorted(shipped_path("detector").parent.glob("*.safetensors"))]
RECORD_MODELS = {"records": "ptbxl_measured", "records_waveform": "ptbxl"}


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_weights_are_small_carded_and_match_their_experiment(name):
    path = shipped_path(name)
    experiment = f"experiment={RECORD_MODELS.get(name, name)}"
    assert path.stat().st_size < (6_200_000 if name in RECORD_MODELS else 2_000_000)
    assert experiment in path.with_suffix(".md").read_text()
    spec, _ = read_model(path)
    configured = compose("train", [experiment, "out=unused"], TrainConfig).model
    # What is null comes from the corpus.
    assert {key: spec.arguments[key] if value is None else value for key, value in configured.items()} == {
        "_target_": spec.target,
        **spec.arguments,
    }


def test_pickled_code_is_not_run(tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "touched").touch, ()

    torch.save({"state_dict": Touch()}, tmp_path / "bad.ckpt")
    with pytest.raises(CardiogradError, match="pickled code"):
        load_model(tmp_path / "bad.ckpt")
    assert not (tmp_path / "touched").exists()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (ModelSpec("detection", "builtins.print", {}), r"not a torch\.nn\.Module"),
        (ModelSpec("detection", "nowhere.Net", {}), "CARDIOGRAD_TRUST=nowhere"),
        (ModelSpec("detection", "cardiograd.nowhere.Net", {}), "PYTHONPATH"),
        (ModelSpec("detection", "torch.nn.PReLU", {}), "do not fit"),
        (ModelSpec("detection", "torch.nn.ReLU", {}, format_version=4), "Upgrade"),
    ],
)
def test_a_model_that_cannot_be_rebuilt_says_why(tmp_path, spec, cause):
    (tmp_path / "model.safetensors").write_bytes(model_bytes(spec, torch.nn.ReLU()))
    with pytest.raises(CardiogradError, match=cause):
        load_model(tmp_path / "model.safetensors")


def test_a_truncated_file_is_named(tmp_path):
    (tmp_path / "cut.safetensors").write_bytes(shipped_path("detector").read_bytes()[:5000])
    with pytest.raises(CardiogradError, match=r"cut\.safetensors: is damaged"):
        load_model(tmp_path / "cut.safetensors")


class Kept(torch.nn.Linear):
    def __init__(self, size):
        super().__init__(size, 1)
        self.size = size


class Forgetful(torch.nn.Linear):
    def __init__(self, size):
        super().__init__(size, 1)


def test_a_saved_model_is_the_same_when_loaded(tmp_path):
    model = StateSpaceNet(("I", "II"), np.array(["a", "b"]), widths=[8], timing_width=4).eval()
    model.targets = [Target("a", scale=2.0, threshold=0.3), Target("b", "number", offset=5.0)]
    save_model(model, tmp_path / "deep/model.safetensors")
    again, x = load_model(tmp_path / "deep/model.safetensors", "records"), torch.randn(2, 2, 600)
    assert torch.equal(again(x), model(x))
    assert again.targets == model.targets
    save_model(load_model("detector"), tmp_path / "detector.safetensors")
    assert read_model(tmp_path / "detector.safetensors")[0].format_version == 1
    assert load_model(tmp_path / "detector.safetensors", "detection").stride == load_model("detector").stride


def test_an_own_class_is_saved_if_it_can_be_built_again(tmp_path):
    save_model(Kept(3), tmp_path / "kept.safetensors")
    assert load_model(tmp_path / "kept.safetensors").size == 3
    with pytest.raises(CardiogradError, match="does not keep its argument 'size'"):
        save_model(Forgetful(3), tmp_path / "lost.safetensors")
    with pytest.raises(CardiogradError, match="do not fit"):
        save_model(Forgetful(3), tmp_path / "lost.safetensors", arguments={"size": 4})
    assert not (tmp_path / "lost.safetensors").exists()


def test_an_adapted_model_keeps_each_class_and_lead_by_its_name():
    model, x = StateSpaceNet(["I", "II", "V1"], ["a", "b", "c"], widths=[8], members=2).eval(), torch.randn(2, 3, 500)
    adapted = adapt_model(model, ["new", "c", "a"], ["V1", "I", "II"]).eval()
    torch.testing.assert_close(adapted(x[:, [2, 0, 1]])[:, 1:], model(x)[:, [2, 0]])


@pytest.mark.parametrize("allow", ["argument", "environment"])
def test_a_file_imports_another_module_only_if_that_is_trusted(tmp_path, monkeypatch, allow):
    module, mark = f"theirs_{allow}", tmp_path / "ran"
    code = f"import pathlib, torch\npathlib.Path({str(mark)!r}).touch()\nclass Net(torch.nn.Identity): pass"
    (tmp_path / f"{module}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    path = tmp_path / "model.safetensors"
    path.write_bytes(model_bytes(ModelSpec("records", f"{module}.Net", {}), torch.nn.Identity()))
    with pytest.raises(CardiogradError, match=f"CARDIOGRAD_TRUST={module}"):
        load_model(path, trust=["theirs"])
    assert not mark.exists()
    if allow == "environment":
        monkeypatch.setenv("CARDIOGRAD_TRUST", f"other, {module}")
    assert type(load_model(path, trust=[module] * (allow == "argument"))).__module__ == module


@pytest.mark.parametrize("name", [name for name in models.__all__ if name.endswith(("Net", "Net1d"))])
def test_every_network_builds_with_its_defaults_and_is_stored(name, tmp_path):
    models.save_model(model := getattr(models, name)(), tmp_path / "model.safetensors")
    torch.testing.assert_close(models.load_model(tmp_path / "model.safetensors").state_dict(), model.state_dict())
