"""A graph's inputs and outputs in words, for its README and its C header."""

import math
from dataclasses import dataclass
from typing import Any

import onnx
import yaml

from cardiograd.locations import EXPORT_DIR

_C_TYPES = {"float32": "float", "bool": "bool"}


@dataclass(frozen=True)
class Port:
    """An input or output. A free size has a name in `shape`."""

    name: str
    dtype: str
    shape: tuple[int | str, ...]
    meaning: str

    @property
    def c_type(self) -> str:
        return _C_TYPES.get(self.dtype, f"{self.dtype}_t")

    @property
    def size(self) -> int:
        return math.prod(map(int, self.shape))


@dataclass(frozen=True)
class Interface:
    """What a graph is for, takes and gives. Any state is the last input and the last output."""

    purpose: str
    inputs: list[Port]
    outputs: list[Port]


def interface_of(model: onnx.ModelProto, facts: dict[str, Any]) -> Interface:
    words = yaml.safe_load((EXPORT_DIR / "templates/meanings.yaml").read_text(encoding="utf-8"))[facts["model"]]

    def port(value: onnx.ValueInfoProto) -> Port:
        tensor = value.type.tensor_type
        shape = tuple(axis.dim_param or axis.dim_value for axis in tensor.shape.dim)
        dtype = onnx.helper.tensor_dtype_to_np_dtype(tensor.elem_type).name
        return Port(value.name, dtype, shape, words[value.name].format_map(facts))

    return Interface(words["purpose"], list(map(port, model.graph.input)), list(map(port, model.graph.output)))
