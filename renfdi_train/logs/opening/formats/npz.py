"""NumPy's .npz and .npy files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.limits import check_unpacked
from renfdi_train.logs.opening.formats.arrays import Key, array_tables
from renfdi_train.logs.opening.kinds import first_bytes
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table, left_out


def tables(path: Path, options: LogOptions) -> list[Table]:
    if first_bytes(path).startswith(b"\x93NUMPY"):
        return array_tables({(): np.load(path, allow_pickle=False)}, options)
    check_unpacked(path)
    arrays: dict[Key, NDArray[Any]] = {}
    unread = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                arrays[name,] = np.asarray(archive[name])
            except ValueError as error:  # Above all Python objects, which could run code.
                unread[name] = f"it cannot be loaded ({error})"
    return [*array_tables(arrays, options), left_out(unread)]
