"""A record-level graph as ONNX, with as many free sizes as its network allows."""

import onnx

from cardiograd.deploy.graph import Graph
from cardiograd.deploy.to_onnx import to_onnx


def records_to_onnx(graph: Graph) -> tuple[Graph, onnx.ModelProto]:
    """The graph that could be exported, which may take fewer sizes than `graph`, and its ONNX form."""
    return graph, to_onnx(graph)
