"""How Modelica tools and dSPACE ControlDesk lay signals out in a MAT file."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from renfdi_train.logs.naming.names import heading, qualified, readable
from renfdi_train.logs.table import TIME, Block, Heading, Table, blocks_of, left_out, table_of


def is_modelica(variables: dict[str, Any]) -> bool:
    return {"Aclass", "name", "dataInfo", "data_2"} <= variables.keys()


def modelica_tables(path: Path) -> list[Table]:
    """Variables that are equal, or opposite, share a row of the data. Parameters are left out."""
    file = loadmat(str(path), appendmat=False, chars_as_strings=False)
    turned = "binTrans" in "".join(file["Aclass"].ravel())
    names, notes, places, data = (
        file[key].T if turned else file[key]
        for key in ("name", "description", "dataInfo", "data_2")
    )
    headings, columns, parameters = [TIME], [1], {}
    for name, note, (matrix, column, *_) in zip(names, notes, places.astype(int), strict=True):
        label = readable("".join(name))
        if matrix == 1:
            parameters[label] = "it is a parameter"
        elif matrix == 2 and column != 1:
            unit = re.search(r"\[([^\[\]|:#]*)[^\[\]]*\]$", readable("".join(note)))
            headings.append(Heading(label, label, unit[1] if unit else ""))
            columns.append(column)

    def read(wanted: Sequence[int]) -> Iterator[Block]:
        return blocks_of([np.sign(columns[at]) * data[:, abs(columns[at]) - 1] for at in wanted])

    return [Table(tuple(headings), read, clock=0), left_out(parameters)]


def is_dspace(value: Any) -> bool:
    return isinstance(value, dict) and all(
        each and all(isinstance(part, dict) and "Data" in part for part in each)
        for each in (_listed(value.get(axis)) for axis in "XY")
    )


def dspace_tables(capture: dict[str, Any]) -> list[Table]:
    """X has the times of each raster, and each of Y says which it goes by."""
    rasters: dict[int, list[Any]] = defaultdict(list)
    times, unread = _listed(capture["X"]), {}
    for signal in _listed(capture["Y"]):
        raster = int(np.append(signal.get("XIndex", []), 1)[0]) - 1
        if np.shape(signal["Data"]) == np.shape(times[raster]["Data"]) != ():
            rasters[raster].append(signal)
        else:
            unread[_text(signal, "Name")] = "it has not one value for each time of its raster"

    def described(signal: dict[str, Any]) -> Heading:
        name, unit, path = map(partial(_text, signal), ("Name", "Unit", "Path"))
        return qualified(heading(name, unit), path)

    return [
        table_of(
            [TIME, *map(described, signals)],
            [each["Data"] for each in (times[raster], *signals)],
            clock=0,
            may_move=True,
        )
        for raster, signals in rasters.items()
    ] + [left_out(unread)]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _text(signal: dict[str, Any], field: str) -> str:
    return found if isinstance(found := signal.get(field), str) else ""
