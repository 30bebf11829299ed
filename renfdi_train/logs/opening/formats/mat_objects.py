"""MATLAB's tables and timeseries, and the objects in which Simulink saves them, through mat-io."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.naming.names import heading, qualified
from renfdi_train.logs.naming.units import SECONDS_PER_UNIT, canonical_unit
from renfdi_train.logs.opening.formats.arrays import Key
from renfdi_train.logs.opening.formats.memory import frame_table
from renfdi_train.logs.table import TIME, Table, table_of


@dataclass(frozen=True)
class Unread:
    why: str = "it is a MATLAB object. Save its data as a timetable, plain arrays or a struct"


@dataclass(frozen=True, eq=False)
class Timeseries:
    name: str
    unit: str
    time: NDArray[Any]
    data: NDArray[Any]
    """A row for each element."""

    def table(self, key: Key) -> Table:
        """It goes by its variable, and answers to its own name too."""
        headings = [TIME]
        for at in range(len(self.data)):
            ending = f"_{at + 1}" * (len(self.data) > 1)
            own = qualified(heading(key[-1] + ending, self.unit), *key[:-1][-3:])
            headings.append(replace(own, aliases=(*own.aliases, self.name + ending)))
        return table_of(headings, [self.time, *self.data], clock=0, may_move=True)


def matlab_table(key: Key, frame: Any) -> Table:
    table = frame_table(frame.rename_axis("Time" if frame.index.dtype.kind in "Mm" else None))
    units = frame.attrs.get("VariableUnits") or frame.attrs.get("varUnits") or []
    units = [*units * (len(units) == frame.shape[1]), *[""] * len(table.headings)]
    headings = (replace(h, unit=h.unit or u) for h, u in zip(table.headings, units, strict=False))
    return replace(table, headings=tuple(qualified(h, *key) for h in headings), may_move=True)


def with_objects(path: Path) -> dict[str, Any]:
    """The variables of a file, in the form in which SciPy gives all but the objects."""
    import matio

    with warnings.catch_warnings(action="ignore"):
        variables = matio.load_from_mat(path, add_table_attrs=True)
    return {name: _plain(each) for name, each in variables.items()}


def _plain(value: Any) -> Any:
    if hasattr(value, "properties"):
        try:
            return _of_object(value)
        except (KeyError, TypeError, ValueError):
            return Unread()
    if not isinstance(value, np.ndarray):
        return value if hasattr(value, "columns") and value.size else Unread()
    if value.dtype.names or value.dtype.kind == "O":
        items = [
            {name: _plain(each[name]) for name in value.dtype.names}
            if value.dtype.names
            else _plain(each)
            for each in value.ravel(order="F")
        ]
        return items[0] if len(items) == 1 else items
    return value.item() if value.size == 1 else value.squeeze()


def _of_object(value: Any) -> Any:
    own = _properties(value)
    if "TimeInfo" in own:
        return _timeseries(own)
    if value.classname == "Simulink.SimulationOutput":
        return _plain(own["Data"])
    if value.classname == "Simulink.SimulationData.Dataset":
        return _dataset(_properties(own.get("Storage", own.get("Storage_", value))))
    return _plain(own["Values"])  # A signal, a state or a data store in a dataset.


def _properties(value: Any) -> dict[str, Any]:
    """An object that saves itself has them in one struct."""
    own = dict(getattr(value, "properties", {}))
    saved = own.get("any")
    return own if saved is None else {name: saved.flat[0][name] for name in saved.dtype.names}


def _dataset(storage: dict[str, Any]) -> dict[str, Any] | Unread:
    """Elements go by their names, or else by their numbers."""
    if "Elements" not in storage:
        return Unread("a dataset in a v7.3 file has a form of its own. Save it with -v7")
    elements = list(storage["Elements"].ravel())
    names = [_text(_properties(each).get("Name")) for each in elements]
    return {
        name if name and names.count(name) == 1 else f"{name or 'element'}_{number}": _plain(each)
        for number, (name, each) in enumerate(zip(names, elements, strict=True), start=1)
    }


def _timeseries(own: dict[str, Any]) -> Timeseries | Unread:
    timing, data = _properties(own["TimeInfo"]), own["Data_"]
    if not isinstance(data, np.ndarray) or data.dtype.kind not in "biuf" or not data.size:
        return Unread("it is a timeseries without plain numbers. Convert its data to double")
    time = max((np.ravel(each.get("Time_", [])) for each in (timing, own)), key=len)
    if not len(time):  # Even times are not stored.
        first, step, length = (timing[key].item() for key in ("Start_", "Increment_", "Length"))
        time = first + step * np.arange(length)
    scale = SECONDS_PER_UNIT[canonical_unit(_text(timing.get("Units"))) or "s"]
    # Time runs down a matrix of vectors, and along the last side of an array of matrices.
    by_time = data.T if data.ndim == 2 and len(data) == len(time) else data
    if by_time.shape[-1] != len(time):
        return Unread("it has not one value for each of its times")
    unit = _properties(own.get("DataInfo")).get("Units")
    return Timeseries(
        _text(own.get("Name")),
        _text(_properties(unit).get("Name", unit)),
        time * scale.numerator / scale.denominator,
        by_time.reshape(-1, len(time), order="F"),
    )


def _text(value: Any) -> str:
    is_text = isinstance(value, np.ndarray) and value.dtype.kind in "UT"
    return "".join(value.ravel().tolist()) if is_text else ""
