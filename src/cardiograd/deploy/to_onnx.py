"""A graph as ONNX, of standard operators only."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from io import StringIO
from typing import Any

import onnx
import torch
from torch import Tensor, nn

from cardiograd.deploy.graph import Graph
from cardiograd.errors import ExportError, first_line

OPSET = 18
_SUMS = tuple(getattr(torch.ops.aten, name).Tensor for name in ("add", "add_", "sub", "sub_"))


def to_onnx(graph: Graph) -> onnx.ModelProto:
    example = (graph.trials[0].contiguous(),) + (() if graph.state is None else (graph.state,))
    module = graph.module.eval()
    free = (dict.fromkeys(graph.free_axes, torch.export.Dim.DYNAMIC),) if graph.free_axes else None
    try:
        with _quiet(), torch.no_grad():
            # Fills any caches with real tensors.
            module(*example)
            program = torch.onnx.export(
                _folded(module, example, free),
                example,
                dynamic_shapes=free,
                input_names=graph.inputs,
                output_names=graph.outputs,
                opset_version=OPSET,
                dynamo=True,
                verbose=False,
            )
            assert program is not None
    except RuntimeError as error:
        raise ExportError(f"The {graph.name} cannot be exported: {_cause(error)}. Replace it in the model.") from error
    model = program.model_proto
    body = model.graph
    if odd := [f"{node.domain}::{node.op_type}" for node in body.node if node.domain not in ("", "ai.onnx")]:
        raise ExportError(f"The {graph.name} needs the operator {odd[0]}, which is not standard. Replace it.")
    # The exporter's notes hold stack traces, with the paths of whoever exports.
    for item in (body, *body.node, *body.input, *body.output, *body.value_info, *body.initializer):
        del item.metadata_props[:]
    onnx.checker.check_model(model)
    return model


def _folded(module: nn.Module, example: tuple[Tensor, ...], free: Any) -> nn.Module:
    """Filters are designed in torch, from weights. Doing that once leaves the work that depends on the signal."""
    traced = torch.export.export(module, example, dynamic_shapes=free).module()
    interpreter = torch.fx.Interpreter(traced, garbage_collect_values=False)
    interpreter.run(*example)
    varying: set[torch.fx.Node] = set()
    for node in list(traced.graph.nodes):
        if node.op == "placeholder" or varying.intersection(node.all_input_nodes):
            varying.add(node)
    for node in list(traced.graph.nodes):
        value: Any = interpreter.env.get(node)
        constant = node.op == "call_function" and node not in varying and isinstance(value, Tensor)
        if constant and varying.intersection(node.users) and not any(map(_changes_in_place, node.users)):
            traced.register_buffer(name := f"folded_{node.name}", value.detach().contiguous().clone())
            with traced.graph.inserting_before(node):
                node.replace_all_uses_with(traced.graph.get_attr(name))
    # A block without autocast is a graph of its own.
    for part in traced.modules():
        if isinstance(part, torch.fx.GraphModule):
            _keep_tiny_terms(part)
    traced.graph.eliminate_dead_code(lambda n: n.op in ("placeholder", "output") or _changes_in_place(n))
    traced.recompile()
    return traced


def _keep_tiny_terms(part: torch.fx.GraphModule) -> None:
    """The exporter's optimiser takes a scalar under 1e-8 for zero, and drops the guard in `1 / (x + 1e-10)`."""
    for node in list(part.graph.nodes):
        if node.target in _SUMS and isinstance(term := node.args[1], float) and 0 < abs(term) < 1e-7:
            like = node.meta["val"]
            with part.graph.inserting_before(node):
                vector = part.graph.call_function(
                    torch.ops.aten.full.default, ([1][: like.ndim], term), {"dtype": like.dtype}
                )
            node.update_arg(1, vector)
    part.recompile()


def _changes_in_place(node: torch.fx.Node) -> bool:
    return getattr(getattr(node.target, "_schema", None), "is_mutable", False)


def _cause(error: BaseException) -> str:
    chain = [error]
    while chain[-1].__cause__ is not None:
        chain.append(chain[-1].__cause__)
    for text in map(str, reversed(chain)):
        if found := re.search(r"op='([\w.]+)'|torch\.ops\.(\w+\.\w+)|\b(aten(?:\.|::)\w+)", text):
            return f"ONNX has no form of the operator {next(filter(None, found.groups()))}"
    if re.search("data-dependent", str(chain[-1])):
        return "a branch or size depends on a tensor's value (the operator aten.item)"
    return first_line(chain[-1]).rstrip(".")


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter logs its internals, also when all goes well."""
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(StringIO()):
            yield
    finally:
        logging.disable(logging.NOTSET)
