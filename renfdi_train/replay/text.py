"""A replay as CSV."""

import re
from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_train.replay.columns import Columns, Pieces


def write_csv(bank: Bank, pieces: Pieces, stream: BinaryIO) -> None:
    """As UTF-8. Nothing is written before the first piece is there."""
    columns = Columns(bank)
    header = ",".join(["time", *(_as_text(column.name) for column in columns.all)]) + "\n"
    for time, outputs in pieces:
        tables = time[:, None], *columns.tables(outputs)
        rows = map(b",".join, zip(*map(_rows, tables), strict=True))
        stream.write(header.encode(errors="replace") + b"\n".join(rows) + b"\n")
        header = ""


def _rows(table: NDArray[Any]) -> list[bytes]:
    """The fewest digits that give each value back. orjson finds them far faster than Python."""
    text = orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"nan").split(b"],[")


def _as_text(name: str) -> str:
    """A header cell that no spreadsheet takes for a formula, at whichever mark it splits cells."""
    name = re.sub(r"""([,;\t\r\n]["\s]*)([=+@-])""", r"\1'\2", name)
    return '"{}"'.format(name.replace('"', '""')) if re.search(r'[,;"\t\r\n]', name) else name
