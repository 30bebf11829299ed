"""A replay as Parquet. Each column's unit and meaning are in its metadata."""

from itertools import chain, islice
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from renfdi_codegen.bank import Bank
from renfdi_train.replay.columns import Column, Columns, Pieces

PIECES_IN_A_GROUP = 16  # Of rows: a piece is too small to compress well.


def write_parquet(bank: Bank, pieces: Pieces, stream: BinaryIO) -> None:
    columns = Columns(bank)
    described = Column("time", "s", "The log's own time"), *columns.all
    batches = (
        pa.record_batch([time, *columns.series(outputs)], [column.name for column in described])
        for time, outputs in pieces
    )
    first = next(batches)
    schema = pa.schema(
        field.with_metadata({"unit": column.unit, "description": column.meaning})
        for field, column in zip(first.schema, described, strict=True)
    )
    remaining = chain([first], batches)
    with pq.ParquetWriter(stream, schema) as writer:
        while group := list(islice(remaining, PIECES_IN_A_GROUP)):
            writer.write_table(pa.Table.from_batches(group, schema))
