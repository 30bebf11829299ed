"""Data frames, mappings, arrays and logs that are already in memory."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.log import Log
from renfdi_train.logs.naming.names import unnamed
from renfdi_train.logs.opening.formats.arrays import array_tables, described
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table, blocks_of, table_of

if TYPE_CHECKING:
    import pandas as pd


def tables(source: object, options: LogOptions, channels: Sequence[str]) -> list[Table]:
    if isinstance(source, Log):
        return [_log_table(source)]
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        return [frame_table(source)]
    if isinstance(source, Mapping):
        return array_tables({(str(key),): _array(value) for key, value in source.items()}, options)
    if isinstance(source, np.ndarray):
        if source.dtype.names or not channels:
            return array_tables({(): source}, options)
        return [_matrix_table(source.T if options.transposed else source, channels)]
    raise InputError(
        f"A {type(source).__name__} is not a log. Give a path, a data frame, a mapping of names "
        "to arrays, or an array with a column for each channel."
    )


def _matrix_table(matrix: NDArray[Any], channels: Sequence[str]) -> Table:
    if matrix.ndim == 1 and len(channels) == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or matrix.shape[1] != len(channels):
        raise InputError(
            f"The array has shape {matrix.shape}. Give it a row for each sample, and "
            f"{len(channels)} columns: {', '.join(channels)}."
        )
    return table_of([Heading(name, name) for name in channels], list(np.asanyarray(matrix).T))


def frame_table(frame: "pd.DataFrame") -> Table:
    labels = [
        unnamed(at) if isinstance(key, int) and key == at else str(key)
        for at, key in enumerate(frame)
    ]
    columns = [_array(frame.iloc[:, at]) for at in range(len(labels))]
    # An index that is more than a row number may well be the time.
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if (name is not None or index.dtype.kind in "fMm") and str(name or "time") not in labels:
            labels.append(str(name or "timestamp"))
            columns.append(_array(index))
    return table_of([described(*each) for each in zip(labels, columns, strict=True)], columns)


def _array(values: Any) -> NDArray[Any]:
    """Any sequence as an array. What pandas counts as missing is a bad sample, like NaN."""
    if hasattr(values, "to_numpy") and hasattr(values, "isna"):
        if getattr(values.dtype, "tz", None) is not None:
            return np.asarray(values.to_numpy("datetime64[ns]"))
        if values.dtype.kind in "biuf":
            return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
        if values.dtype.kind == "O":
            return np.asarray(values.to_numpy(object, copy=True, na_value=np.nan))
    try:
        array: NDArray[Any] = np.asanyarray(values)
    except ValueError:  # Ragged, so no channel.
        array = np.empty(())
    return array


def _log_table(log: Log) -> Table:
    def read(wanted: Sequence[int]) -> Iterator[Block]:
        for segment in log.segments:
            columns = [*segment.values.T, segment.time]
            yield from blocks_of([columns[at] for at in wanted])

    headings = [Heading(name, name, unit) for name, unit in zip(log.names, log.units, strict=True)]
    return Table((*headings, Heading("", "", "s")), read, clock=len(headings))
