"""From a model's name to the files of an export."""

import json

import onnx

from cardiograd import __version__
from cardiograd.deploy.branches import with_branches
from cardiograd.deploy.c_code import c_files
from cardiograd.deploy.check import check_in_runtime
from cardiograd.deploy.graphs import ExportConfig, choose_graph
from cardiograd.deploy.int8 import pack_int8
from cardiograd.deploy.records_onnx import records_to_onnx
from cardiograd.deploy.to_onnx import to_onnx
from cardiograd.errors import ConfigError
from cardiograd.io.writing import json_bytes

FORMAT_VERSION = 1


def export_files(model: str, config: ExportConfig) -> dict[str, bytes]:
    """File name to content, checked in ONNX Runtime."""
    graph = choose_graph(model, config)
    if config.c and (graph.name != "monitor" or config.int8):
        raise ConfigError("c=true is for the monitor with float weights; int8 ones would be unpacked into RAM.")
    graph, proto = records_to_onnx(graph) if graph.name == "records" else (graph, to_onnx(graph))
    if config.int8:
        pack_int8(proto)
    # C is made from the graph without branches, so that every step takes the same time.
    flat, proto = proto, with_branches(proto)
    facts = {"format_version": FORMAT_VERSION, "cardiograd_version": __version__, "model": graph.name}
    facts |= {"units": "mV", "weights": "int8" if config.int8 else "float32"} | graph.facts
    onnx.helper.set_model_props(proto, {k: v if isinstance(v, str) else json.dumps(v) for k, v in facts.items()})
    content = proto.SerializeToString()
    facts["agreement_with_torch"] = check_in_runtime(content, graph)
    files = {f"{graph.name}.onnx": content, f"{graph.name}.json": json_bytes(facts)}
    return files | (c_files(flat.SerializeToString(), facts) if config.c else {})
