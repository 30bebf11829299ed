"""Builds an ONNX graph from ordinary arithmetic, so that a model reads like its equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike, NDArray
from onnx import helper, numpy_helper

Operand: TypeAlias = "Tensor | ArrayLike"
Shape = tuple[int | str, ...]


@dataclass(frozen=True)
class Port:
    """An input or output of a model. A name in its shape is a size that the caller chooses."""

    name: str
    dtype: DTypeLike
    shape: Shape
    meaning: str = ""

    def info(self) -> onnx.ValueInfoProto:
        return helper.make_tensor_value_info(
            self.name, _element_type(self.dtype), self.shape, doc_string=self.meaning
        )


@dataclass(frozen=True, eq=False)
class Tensor:
    """A value in a graph. Each operator adds a node."""

    graph: "Graph"
    name: str

    __array_ufunc__ = None  # So that NumPy leaves `array + tensor` to the tensor.

    def apply(self, operator: str, *others: Operand, **attributes: Any) -> "Tensor":
        return self.graph.node(operator, self, *others, **attributes)

    def __add__(self, other: Operand) -> "Tensor":
        return self.apply("Add", other)

    def __sub__(self, other: Operand) -> "Tensor":
        return self.apply("Sub", other)

    def __rsub__(self, other: Operand) -> "Tensor":
        return self.graph.node("Sub", other, self)

    def __mul__(self, other: Operand) -> "Tensor":
        return self.apply("Mul", other)

    def __truediv__(self, other: Operand) -> "Tensor":
        return self.apply("Div", other)

    def __matmul__(self, other: Operand) -> "Tensor":
        return self.apply("MatMul", other)

    def __gt__(self, other: Operand) -> "Tensor":
        return self.apply("Greater", other)

    def __ge__(self, other: Operand) -> "Tensor":
        return self.apply("GreaterOrEqual", other)

    def __lt__(self, other: Operand) -> "Tensor":
        return self.apply("Less", other)

    def __le__(self, other: Operand) -> "Tensor":
        return self.apply("LessOrEqual", other)

    def __and__(self, other: Operand) -> "Tensor":
        return self.apply("And", other)

    def __or__(self, other: Operand) -> "Tensor":
        return self.apply("Or", other)

    __radd__, __rand__, __ror__ = __add__, __and__, __or__

    def __getitem__(self, index: tuple[Any, ...]) -> "Tensor":
        """Of rank 3, by an ellipsis and then a slice for each of the last axes."""
        parts = [
            (s.start or 0, 2**31 if s.stop is None else s.stop, k)
            for k, s in enumerate(index[1:], 4 - len(index))
        ]
        return self.apply("Slice", *map(self.graph.indices, zip(*parts, strict=True)))

    def __invert__(self) -> "Tensor":
        return self.apply("Not")

    def __neg__(self) -> "Tensor":
        return self.apply("Neg")

    def __abs__(self) -> "Tensor":
        return self.apply("Abs")

    def cast(self, dtype: DTypeLike) -> "Tensor":
        return self.apply("Cast", to=_element_type(dtype))

    def affine(self, matrix: Operand, bias: Operand) -> "Tensor":
        """`matrix @ row + bias` for each row."""
        return self.apply("Gemm", matrix, bias, transB=1)

    def columns(self, start: int, stop: int) -> "Tensor":
        """`self[:, start:stop]`."""
        return self.apply("Slice", *map(self.graph.indices, ([start], [stop], [1])))

    def take(self, columns: ArrayLike) -> "Tensor":
        """`self[:, columns]`."""
        return self.apply("Gather", self.graph.indices(columns), axis=1)

    def reshape(self, *shape: int) -> "Tensor":
        return self.apply("Reshape", self.graph.indices(shape))

    def transpose(self, *axes: int) -> "Tensor":
        return self.apply("Transpose", perm=axes)


def concatenate(tensors: Sequence[Tensor]) -> Tensor:
    """Side by side."""
    first, *others = tensors
    return first.apply("Concat", *others, axis=1) if others else first


class Graph:
    """Collects nodes. Real constants become float32, and whole ones int32."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._nodes: list[onnx.NodeProto] = []
        self._inputs: list[Port] = []
        self._constants: dict[tuple[str, tuple[int, ...], bytes], onnx.TensorProto] = {}

    def input(self, port: Port) -> Tensor:
        self._inputs.append(port)
        return Tensor(self, port.name)

    def node(self, operator: str, *operands: Operand, **attributes: Any) -> Tensor:
        return self.node_with_outputs(1, operator, *operands, **attributes)[0]

    def node_with_outputs(
        self, count: int, operator: str, *operands: Operand, **attributes: Any
    ) -> list[Tensor]:
        name = f"{self._name}_{operator.lower()}{len(self._nodes)}"
        inputs = [self._tensor(operand).name for operand in operands]
        outputs = [f"{name}_{k}" for k in range(count)]
        self._nodes.append(helper.make_node(operator, inputs, outputs, name, **attributes))
        return [Tensor(self, output) for output in outputs]

    # Where is what every consumer takes. Clip needs bounds of rank 0, which small runtimes refuse.
    # onnx2c fails on some shapes of Max, Min and Relu, and emx-onnx-cgen calls libm for them.
    def maximum(self, a: Operand, b: Operand) -> Tensor:
        """A NaN in `a` passes through, as it does in `minimum`."""
        return self.node("Where", self.node("Less", a, b), b, a)

    def minimum(self, a: Operand, b: Operand) -> Tensor:
        return self.node("Where", self.node("Greater", a, b), b, a)

    def indices(self, values: ArrayLike) -> Tensor:
        return self._constant(np.array(values, dtype=np.int64))

    def finish(self, outputs: Sequence[tuple[Port, Tensor]]) -> onnx.GraphProto:
        """The graph, with each tensor renamed for its port. Each must be its own node's result.
        Nodes that no output needs are left out."""
        renamed = {tensor.name: port.name for port, tensor in outputs}
        for node in self._nodes:
            node.input[:] = [renamed.get(name, name) for name in node.input]
            node.output[:] = [renamed.get(name, name) for name in node.output]
        needed, nodes = set(renamed.values()), []
        for node in reversed(self._nodes):
            if needed.intersection(node.output):
                needed.update(node.input)
                nodes.append(node)
        return helper.make_graph(
            nodes[::-1],
            self._name,
            [port.info() for port in self._inputs],
            [port.info() for port, _ in outputs],
            [constant for constant in self._constants.values() if constant.name in needed],
        )

    def _tensor(self, operand: Operand) -> Tensor:
        if isinstance(operand, Tensor):
            return operand
        array = np.atleast_1d(operand)
        return self._constant(array.astype({"b": "?", "i": "i4", "f": "f4"}[array.dtype.kind]))

    def _constant(self, array: NDArray[Any]) -> Tensor:
        key = array.dtype.str, array.shape, array.tobytes()
        if key not in self._constants:
            name = f"{self._name}_constant{len(self._constants)}"
            self._constants[key] = numpy_helper.from_array(array, name)
        return Tensor(self, self._constants[key].name)


def _element_type(dtype: DTypeLike) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
