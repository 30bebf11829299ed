"""Raw CAN as Vector's ASC and BLF, PEAK's TRC, candump, and a CANedge's CSV."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from renfdi_train.logs.notes import without_notes
from renfdi_train.logs.opening import kinds
from renfdi_train.logs.opening.can import asc, blf, line_formats, text_logs
from renfdi_train.logs.opening.can.database import Database
from renfdi_train.logs.opening.text.encoding import find_encoding, open_text
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table


def tables(path: Path, options: LogOptions) -> list[Table]:
    database, kind = Database(path, options), kinds.format_of(path)
    if kind is kinds.BLF:
        return database.tables(*blf.read(path))
    readers: dict[kinds.Format, Callable[[str], text_logs.Syntax]] = {
        kinds.ASC: partial(asc.syntax, messages=database.messages),
        kinds.TRC: line_formats.trc,
        kinds.CANDUMP: line_formats.candump,
        kinds.CANEDGE: line_formats.canedge,
    }
    with (
        without_notes(),
        open_text(path, encoding := find_encoding(path, options.encoding)) as text,
    ):
        syntax = readers[kind](text.read(4096))
    return database.tables(text_logs.frames(path, encoding, syntax), syntax.start)
