"""Parquet, through pyarrow. A null is an empty cell; a NaN is a bad sample."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from renfdi_train.logs.naming.names import heading
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, Block, Heading, Table, left_out


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with path.open("rb") as stream, pq.ParquetFile(stream, pre_buffer=False) as file:
        fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]

        def read(columns: Sequence[int]) -> Iterator[Block]:
            names, start = [fields[column].name for column in columns], 1
            for batch in file.iter_batches(BLOCK_ROWS, columns=list(dict.fromkeys(names))):
                yield Block(start + np.arange(len(batch)), [_array(batch[name]) for name in names])
                start += len(batch)

        nested = {
            f.name: "it holds lists or records"
            for f in file.schema_arrow
            if pa.types.is_nested(f.type)
        }
        yield [Table(tuple(map(_heading, fields)), read), left_out(nested)]


def _heading(field: Any) -> Heading:
    notes = field.metadata or {}
    unit = notes.get(b"unit", notes.get(b"units", b"")).decode(errors="replace")
    # The unnamed index of a data frame is its time, unless it merely numbers the rows.
    is_time = field.name == "__index_level_0__" and not pa.types.is_integer(field.type)
    found = heading("timestamp" if is_time else field.name, unit)
    return replace(found, holds_dates=pa.types.is_temporal(field.type))


def _array(column: Any) -> NDArray[Any]:
    empty = column.is_null().to_numpy(zero_copy_only=False)
    return np.ma.masked_array(column.to_numpy(zero_copy_only=False), empty)
