"""MATLAB files: versions 4 to 7 through SciPy, 7.3 through h5py, and tables through mat-io."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque, matfile_version

from renfdi_train.logs.limits import MAX_LOADED_BYTES, check_bytes
from renfdi_train.logs.opening.formats.arrays import Key, array_tables
from renfdi_train.logs.opening.formats.mat_layouts import (
    dspace_tables,
    is_dspace,
    is_modelica,
    matlab_tables,
    modelica_table,
)
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table

logger = logging.getLogger("renfdi")

_OBJECT = object()


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with warnings.catch_warnings(action="ignore"):
        is_hdf5 = matfile_version(str(path), appendmat=False)[0] == 2
        variables = (
            _load_hdf5(path)
            if is_hdf5
            else loadmat(str(path), appendmat=False, simplify_cells=True)
        )
    if is_modelica(variables):
        yield [modelica_table(path)]
        return
    captures = [variables.pop(name) for name in list(variables) if is_dspace(variables[name])]
    found = dict(_leaves((), variables))
    arrays = {key: each for key, each in found.items() if each is not _OBJECT}
    yield [
        *array_tables(arrays, options),
        *(table for capture in captures for table in dspace_tables(capture)),
        *(_object_tables(path) if len(arrays) < len(found) else ()),
    ]


def _object_tables(path: Path) -> list[Table]:
    found = []
    try:
        import matio

        with warnings.catch_warnings(action="ignore"):
            variables = matio.load_from_mat(path, add_table_attrs=True)
        found = [table for name, each in variables.items() for table in matlab_tables([name], each)]
        remedy = "To use them, save their data as a timetable, plain arrays or a struct."
    except ImportError:
        remedy = "For tables and timetables: pip install 'renfdi[mat]'"
    except Exception as error:  # Its arrays are still of use.
        remedy = f"They cannot be read ({error}). Save their data as plain arrays."
    if not found:
        logger.warning("%s holds MATLAB objects, which are left out. %s", path, remedy)
    return found


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    """The arrays in nested structs and cells."""
    if isinstance(value, dict):
        if key and "values" in value and "label" in value:  # A signal as Simulink logs it.
            named = isinstance(value["label"], str) and value["label"]
            block = value.get("blockName")
            within = block if isinstance(block, str) and block else key[-1]
            yield from _leaves((*key[:-1], within, named) if named else key, value["values"])
            return
        for name, field in value.items():
            if not name.startswith(("__", "#")):
                yield from _leaves((*key, name), field)
    elif value is _OBJECT or isinstance(value, MatlabOpaque):
        yield key, _OBJECT
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(item, str) or np.isscalar(item) for item in items):
            yield key, np.array(value, object)
        else:
            for number, item in enumerate(items, start=1):
                yield from _leaves((*key[:-1], f"{key[-1]}_{number}"), item)
    elif isinstance(value, np.ndarray):
        yield key, value


def _load_hdf5(path: Path) -> dict[str, Any]:
    """The variables of a version 7.3 file, in the form in which SciPy gives the older ones."""
    import h5py

    size = 0

    def load(node: Any) -> Any:
        nonlocal size
        kind = node.attrs.get("MATLAB_class", b"")
        if "MATLAB_object_decode" in node.attrs:
            return _OBJECT
        if isinstance(node, h5py.Group):
            # A link to another file is no part of this log.
            own = [
                n
                for n in node
                if n[0] != "#" and isinstance(node.get(n, getlink=True), h5py.HardLink)
            ]
            fields = {name: load(node[name]) for name in own}
            # An array of structs is stored as a struct of lists that have no class.
            if own and all(
                isinstance(fields[n], list) and "MATLAB_class" not in node[n].attrs for n in own
            ):
                rows = zip(*fields.values(), strict=True)
                return [dict(zip(own, row, strict=True)) for row in rows]
            return fields
        if node.attrs.get("MATLAB_empty") or node.external or node.is_virtual:
            return None
        size += node.nbytes
        check_bytes(path, size, MAX_LOADED_BYTES)
        data: NDArray[Any] = np.asarray(node[()]).T  # MATLAB stores columns first.
        if h5py.check_ref_dtype(node.dtype):
            return [load(node.file[reference]) for reference in data.ravel()]
        if kind in (b"char", "char"):
            return data.astype("<u2").tobytes().decode("utf-16-le", "replace")
        return None if data.dtype.names or data.size == 1 else data.squeeze()

    with h5py.File(path, "r") as file:
        return dict(load(file))
