import json

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

import cardiograd
from cardiograd import dsp, ecg, models
from cardiograd.cli import main
from cardiograd.deploy.graphs.integer_layers import WEIGHT_LEVELS
from cardiograd.deploy.graphs.records import record_graph
from cardiograd.deploy.graphs.records_int8 import in_integers
from cardiograd.deploy.graphs.records_trials import trial_records
from cardiograd.deploy.onnx.records import records_to_onnx
from cardiograd.ecg.records.windows import window_starts
from cardiograd.errors import CardiogradWarning
from cardiograd.models.layers.crops import spread_crops
from cardiograd.record import TWELVE_LEADS
from tests.deploy.own_record_models import FirstHalf, OneByOne

pytestmark = pytest.mark.slow

FS = 250
# One worker takes these, so that the shipped model is exported once.
shares_the_export = pytest.mark.xdist_group("exported records")


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    assert main(["export", "records", "--out", str(folder), f"input.fs={FS}"]) == 0
    return folder / "records.onnx"


def runner(model):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options)
    return lambda x: torch.from_numpy(session.run(["probabilities"], {"signal": x.contiguous().numpy()})[0])


@torch.no_grad()
def assert_as_in_torch(run, x, network, fs):
    expected = ecg.classify_records(x, fs, network.leads, network)
    torch.testing.assert_close(run(x), expected, rtol=0, atol=1e-4, equal_nan=True)


@shares_the_export
@pytest.mark.parametrize(
    ("batch", "length"), [(1, 640), (64, 641), (1, 2500), (3, 1777), (2, 2525), (2, 2526), (1, 7003)]
)
def test_any_batch_and_length_is_as_in_torch(shipped, batch, length):
    network = models.load_model("records")
    x = trial_records(network, FS, batch, length)
    x[0, :, 300:400] = torch.nan
    x[-1, 2] = torch.nan
    assert_as_in_torch(runner(shipped), x, network, FS)


@shares_the_export
def test_real_records_are_as_in_torch(shipped, data):
    records = [cardiograd.read(path) for path in sorted((data / "ptbxl").rglob("*.hea"))[:64]]
    x = dsp.resample(torch.stack([record.signal for record in records]).float(), records[0].fs, FS)
    x[::2, :, 700:900] = torch.nan
    for part in (x, x[:1, :, :1500]):
        assert_as_in_torch(runner(shipped), part, models.load_model("records"), FS)


@shares_the_export
def test_what_cannot_be_judged_is_nan(shipped):
    run, network = runner(shipped), models.load_model("records")
    x = trial_records(network, FS, 2, 5000)
    assert run(x[..., :639]).isnan().all()
    x[0], x[1, :, :2500] = 1.0, torch.nan
    assert run(x).isnan().all(-1).tolist() == [True, False]
    assert_as_in_torch(run, x, network, FS)


@shares_the_export
def test_the_graph_is_portable_and_says_what_it_takes(shipped):
    model, facts = onnx.load(shipped), json.loads(shipped.with_suffix(".json").read_text())
    assert (model.ir_version, [(own.domain, own.version) for own in model.opset_import]) == (8, [("", 18)])
    types = [value.type.tensor_type.elem_type for value in onnx.shape_inference.infer_shapes(model).graph.value_info]
    assert onnx.TensorProto.DOUBLE not in types + [tensor.data_type for tensor in model.graph.initializer]
    dims = model.graph.input[0].type.tensor_type.shape.dim
    assert [dim.dim_param or dim.dim_value for dim in dims] == ["batch", 12, "time"]
    assert (facts["fs"], facts["chunk"], facts["shortest_samples"]) == (FS, 2500, 640)
    assert facts["leads"] == list(TWELVE_LEADS)
    assert "limit" not in facts
    assert min(len(set(sizes)) for sizes in np.array(facts["checked_shapes"]).T[::2]) >= 2


def test_a_resnet_with_filters_takes_any_size_at_an_odd_rate():
    torch.manual_seed(0)
    network = models.ResNet1d(["I", "II"], ["a", "b"], 100.0, 2.0, [8], 1, filter_bank=2).eval()
    graph, model = records_to_onnx(record_graph(network, 249.7, int8=False, static=False))
    assert "limit" not in graph.facts
    for batch, length in [(1, 250), (7, 1300)]:
        assert_as_in_torch(
            runner(model.SerializeToString()), trial_records(network, 249.7, batch, length), network, 249.7
        )


@pytest.mark.parametrize(
    ("build", "product"),
    [
        (lambda: models.StateSpaceNet(["I", "II"], ["a", "b"], widths=[16], blocks=1, timing_width=0), "MatMulInteger"),
        (lambda: models.ResNet1d(["I", "II"], ["a", "b"], 100.0, 4.0, [16], 1, 0), "QLinearConv"),
    ],
)
def test_int8_multiplies_in_integers_whatever_the_batch(build, product):
    torch.manual_seed(0)
    network = build().eval()
    graph, model = records_to_onnx(record_graph(network, None, int8=True, static=False))
    assert "limit" not in graph.facts
    assert product in {node.op_type for node in model.graph.node}
    run, x = runner(model.SerializeToString()), trial_records(network, 100, 3, 1200)
    x[1] *= 20
    torch.testing.assert_close(run(x)[:1], run(x[:1]), rtol=0, atol=1e-6)
    with torch.no_grad():
        torch.testing.assert_close(
            run(x[:1]), ecg.classify_records(x[:1], 100, network.leads, network), rtol=0, atol=0.02
        )


@torch.no_grad()
def test_the_shipped_model_in_integers_is_close_and_cannot_saturate():
    network = models.load_model("records")
    rough, x = in_integers(network), trial_records(network, 100, 5, 1300)[..., 300:]
    assert network.hop < rough.hop
    rough.hop = network.hop
    assert (
        ecg.classify_records(x, 100, network.leads, rough) - ecg.classify_records(x, 100, network.leads)
    ).abs().max() < 0.05
    weights = [own for own in rough.buffers() if own.ndim > 1 and not own.is_floating_point()]
    assert len(weights) == 36
    for own in weights:
        assert own.int().abs().max() <= WEIGHT_LEVELS * (2 if own.dtype == torch.uint8 else 1)
    assert 2 * 255 * WEIGHT_LEVELS < 2**15


def test_a_model_of_one_length_still_takes_long_records():
    network = FirstHalf().eval()
    with pytest.warns(CardiogradWarning, match="NaN for records of under 400 samples"):
        graph, model = records_to_onnx(record_graph(network, None, int8=False, static=False))
    run, x = runner(model.SerializeToString()), trial_records(network, 100, 3, 1111)
    assert graph.facts["shortest_samples"] == 400
    assert_as_in_torch(run, x, network, 100)
    assert run(x[..., :399]).isnan().all()


def test_a_model_of_one_batch_size_is_exported_for_one_record(tmp_path, capsys):
    models.save_model(network := OneByOne().eval(), tmp_path / "own.safetensors")
    assert main(["export", str(tmp_path / "own.safetensors"), "--out", str(tmp_path / "out")]) == 0
    assert "warning: The graph takes only one record of 400 samples" in capsys.readouterr().err
    facts = json.loads((tmp_path / "out/records.json").read_text())
    assert (facts["any_batch"], facts["any_length"], "limit" in facts) == (False, False, True)
    assert_as_in_torch(runner(tmp_path / "out/records.onnx"), trial_records(network, 100, 1, 400), network, 100)


def test_a_static_graph_takes_one_window():
    graph = record_graph(models.load_model("records"), None, int8=False, static=True)
    assert (graph.free_axes, graph.trials.shape[1:]) == ({}, (1, 12, 1000))


def test_traced_crops_start_where_plain_ones_do():
    class Crops(torch.nn.Module):
        def forward(self, x):
            return spread_crops(x, 10, x.shape[-1] // 8)

    free = ({1: torch.export.Dim.DYNAMIC},)
    traced = torch.export.export(Crops(), (torch.zeros(2, 45),), dynamic_shapes=free).module()
    for length in range(17, 90):
        x = torch.arange(2.0 * length).view(2, -1)
        assert torch.equal(traced(x), Crops()(x))


def test_a_hundredth_of_a_window_is_left_out_at_any_length():
    for count in range(1, 200):
        assert [len(window_starts(1000 * count + more, 1000)) for more in (10, 11)] == [count, count + 1]
