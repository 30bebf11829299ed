"""A decision layer's constants in the bank file, where a matrix of links is a list of entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Axis, Declared, Numbers
from renfdi_codegen.bank.weights import require

Document = dict[str, Any]


def write_sparse(bank: Bank, document: Document) -> Document:
    d = bank.decision
    links = {name: _links(getattr(d, name)) for name, c in d.constants().items() if c.links}
    return document | {"decision": document["decision"] | links}


def read_sparse(
    kind: type[Declared], document: Document, n: int, m: int, **own_sizes: int
) -> Document:
    """For n signals, m of them sensors. `own_sizes` are of the links' other axes."""
    sizes: Mapping[Axis, int] = {"signal": n, "source": n, "sensor": m, "other": m} | own_sizes
    part = {**document["decision"]}
    for name, constant in kind.constants().items():
        if constant.links:
            matrix = np.zeros([sizes[axis] for axis in constant.axes])
            for *place, value in part[name]:
                require(len(place) == matrix.ndim and min(place) >= 0, f"{name} has a wrong link")
                matrix[*place] = value
            part[name] = matrix
    return document | {"decision": kind(**part)}


def _links(matrix: Numbers) -> list[list[float]]:
    """Each entry that is not zero, as its indices and then its value."""
    return [[*place, float(matrix[*place])] for place in np.argwhere(matrix).tolist()]
