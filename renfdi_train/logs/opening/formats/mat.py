"""MATLAB files: versions 4 to 7 through SciPy, 7.3 through h5py, and objects through mat-io."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque, matfile_version

from renfdi_train.logs.limits import MAX_LOADED_BYTES, check_bytes
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.formats.arrays import Key, array_tables
from renfdi_train.logs.opening.formats.damage import check_mat5
from renfdi_train.logs.opening.formats.mat_layouts import (
    dspace_tables,
    is_dspace,
    is_modelica,
    modelica_tables,
)
from renfdi_train.logs.opening.formats.mat_objects import (
    Timeseries,
    Unread,
    matlab_table,
    with_objects,
)
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table, left_out


def tables(path: Path, options: LogOptions) -> list[Table]:
    with warnings.catch_warnings(action="ignore"):
        variables = _load(path)
    if is_modelica(variables):
        return modelica_tables(path)
    found = dict(_leaves((), variables))
    if any(isinstance(each, Unread) for each in found.values()):
        try:
            found = dict(_leaves((), with_objects(path)))
        except Exception as error:  # Its arrays are still of use.
            remedy = "pip install 'renfdi[mat]'" if isinstance(error, ImportError) else error
            logger.warning("%s holds MATLAB objects, which cannot be read: %s", path, remedy)
    arrays = {key: each for key, each in found.items() if isinstance(each, np.ndarray)}
    return [
        *array_tables(arrays, options),
        *(t for each in found.values() if is_dspace(each) for t in dspace_tables(each)),
        *(matlab_table(key, each) for key, each in found.items() if hasattr(each, "columns")),
        *(each.table(key) for key, each in found.items() if isinstance(each, Timeseries)),
        left_out({".".join(k): each.why for k, each in found.items() if isinstance(each, Unread)}),
    ]


def _load(path: Path) -> dict[str, Any]:
    version, _ = matfile_version(str(path), appendmat=False)
    if version == 2:
        return _load_hdf5(path)
    if version == 1:
        check_mat5(path)
    return dict(loadmat(str(path), appendmat=False, simplify_cells=True))


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    """The arrays, tables, captures and objects in nested structs and cells."""
    if isinstance(value, MatlabOpaque):
        yield key, Unread()
    elif isinstance(value, dict) and not is_dspace(value):
        if key and "values" in value and "label" in value:  # A signal as Simulink logs it.
            named = isinstance(value["label"], str) and value["label"]
            block = value.get("blockName")
            within = block if isinstance(block, str) and block else key[-1]
            yield from _leaves((*key[:-1], within, named) if named else key, value["values"])
            return
        for name, field in value.items():
            if not name.startswith(("__", "#")):
                yield from _leaves((*key, name), field)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(item, str) or np.isscalar(item) for item in items):
            yield key, np.array(value, object)
        else:
            for number, item in enumerate(items, start=1):
                yield from _leaves((*key[:-1], f"{key[-1]}_{number}"), item)
    elif value is not None:
        yield key, np.array(value) if np.isscalar(value) else value


def _load_hdf5(path: Path) -> dict[str, Any]:
    """The variables of a version 7.3 file, in the form in which SciPy gives the older ones."""
    import h5py

    size = 0

    def load(node: Any) -> Any:
        nonlocal size
        kind = node.attrs.get("MATLAB_class", b"")
        if "MATLAB_object_decode" in node.attrs:
            return Unread()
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
        return Unread("it is complex") if data.dtype.names else data.squeeze()[()]

    with h5py.File(path, "r") as file:
        return dict(load(file))
