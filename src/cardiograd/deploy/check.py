"""An exported graph against the torch module that it came from."""

import numpy as np
import onnxruntime
import torch

from cardiograd.deploy.graph import Graph
from cardiograd.errors import ExportError, first_line

# Rounding may move a rare beat by a sample, or a decision across its threshold.
_LEAST_AGREEMENT = 0.98
_TOLERANCE = 5e-3


@torch.no_grad()
def check_in_runtime(model: bytes, graph: Graph) -> dict[str, float]:
    """The share of each output's values that agree, leaving out padding and steps in which nothing happens."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    try:
        session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise ExportError(
            f"ONNX Runtime cannot run the {graph.name} ({first_line(error)}). Replace that operator."
        ) from error
    our_state = [] if graph.state is None else [graph.state]
    their_state = [state.numpy() for state in our_state]
    count = len(graph.outputs) - len(our_state)
    ours, theirs, alarms_at = [], [], graph.facts.get("alarms_at")
    for x in graph.trials.contiguous():
        expected = graph.module(x, *our_state)
        expected = (expected,) if isinstance(expected, torch.Tensor) else expected
        found = session.run(None, dict(zip(graph.inputs, [x.numpy(), *their_state], strict=True)))
        ours.append([*expected[:count], expected[-1][..., alarms_at:]])
        theirs.append([*found[:count], found[-1][..., alarms_at:]])
        our_state, their_state = list(expected[count:]), found[count:]

    agreement = {}
    for index, name in enumerate(graph.outputs[:count] + ("alarms",) * bool(alarms_at)):
        a, b = (np.stack([np.asarray(step[index]) for step in steps]).astype(float) for steps in (ours, theirs))
        idle = a.min() if a.min() in (0, -1) else np.nan
        equal = np.isclose(a, b, rtol=0, atol=_TOLERANCE, equal_nan=True)[(a != idle) | (b != idle)]
        agreement[name] = float(equal.mean()) if equal.size else 1.0
        if agreement[name] < _LEAST_AGREEMENT:
            raise ExportError(
                f"ONNX Runtime and torch agree on only {agreement[name]:.1%} of the {graph.name}'s {name}, so nothing "
                "was written. Check the model for random or unstable steps."
            )
    return agreement
