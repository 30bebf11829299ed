"""Excel workbooks, through openpyxl. A sheet is laid out like a text log, and is read like one."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.logs.cells import as_text, is_number
from renfdi_train.logs.limits import check_unpacked
from renfdi_train.logs.opening.text.grid import grid_tables
from renfdi_train.logs.opening.text.layout import HEAD_LINES
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table, left_out


def tables(path: Path, options: LogOptions) -> list[Table]:
    check_unpacked(path)
    # openpyxl warns about styles and extensions, which do not touch the values.
    with (
        path.open("rb") as file,
        warnings.catch_warnings(action="ignore"),
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        sheet = _sheet(path, workbook, options.sheet)
        rows = list(_rows(sheet))
        others = [each.title for each in workbook.worksheets if each is not sheet]
    width = max(map(len, rows), default=0)
    grid = [(number, row + [""] * (width - len(row))) for number, row in enumerate(rows, start=1)]
    unread = left_out(dict.fromkeys(others, "it is another sheet, which --sheet reads"))
    return [*grid_tables(str(path), grid, options, row_word="row"), unread]


def _sheet(path: Path, workbook: Any, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    if name is not None:
        if name not in sheets:
            raise InputError(f"{path} has no sheet {name!r}. {suggestion(name, sheets)}")
        return sheets[name]
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    with_data = [title for title in visible if _has_data(sheets[title])]
    if len(with_data) > 1:
        choices = ", ".join(map(repr, with_data))
        raise InputError(f"{path} has data on several sheets. Give --sheet with one of {choices}.")
    return sheets[(with_data or list(sheets))[0]]


def _has_data(sheet: Any) -> bool:
    rows = islice(_rows(sheet), HEAD_LINES)
    return sum(any(map(is_number, row)) for row in rows) >= 3


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the data short.
    for row in sheet.iter_rows(values_only=True):
        cells = [_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.isoformat() if isinstance(value, datetime | time) else as_text(value)
