import pytest
import torch

from cardiograd import CardiogradError
from cardiograd.analysis.composition import compose
from cardiograd.models import load_model
from cardiograd.models.storage import ModelSpec, model_bytes, read_model, shipped_path
from cardiograd.training.config import TrainConfig

SHIPPED = [path.stem for path in sorted(shipped_path("detector").parent.glob("*.safetensors"))]


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_weights_are_small_carded_and_match_their_experiment(name):
    path = shipped_path(name)
    assert path.stat().st_size < 2_000_000
    assert f"experiment={name}" in path.with_suffix(".md").read_text()
    spec, _ = read_model(path)
    assert compose("train", [f"experiment={name}", "out=unused"], TrainConfig).model == {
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
        (ModelSpec("detection", "nowhere.Net", {}), "PYTHONPATH"),
        (ModelSpec("detection", "torch.nn.PReLU", {}), "do not fit"),
        (ModelSpec("detection", "torch.nn.ReLU", {}, format_version=2), "Upgrade"),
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
