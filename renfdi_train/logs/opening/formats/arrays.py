"""Named arrays, as MATLAB and NumPy save them, sorted into tables of equal length."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from renfdi_train.logs.cells import as_texts
from renfdi_train.logs.limits import check_channels
from renfdi_train.logs.naming.names import heading, qualified, unnamed
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Heading, Table, left_out, table_of
from renfdi_train.logs.timing.dates import is_date
from renfdi_train.logs.timing.time_column import is_time_name

Key = tuple[str, ...]
"""The way to an array through nested structs."""

_NAME_LISTS = ("names", "columns", "channels", "labels", "header")


def array_tables(arrays: Mapping[Key, NDArray[Any]], options: LogOptions) -> list[Table]:
    """Vectors are channels, and so are the columns of matrices. All else is left out."""
    unread: dict[str, str] = {}
    vectors = list(_vectors(arrays, options, unread))
    clocks = {(key[:-1], len(each)) for key, each in vectors if _is_time(key, options)}
    groups: dict[tuple[Key, int], list[tuple[Heading, NDArray[Any]]]] = defaultdict(list)
    for key, vector in vectors:
        # A channel goes with the nearest time vector of its length, in its struct or above.
        homes = ((key[:depth], len(vector)) for depth in reversed(range(len(key))))
        home = next((each for each in homes if each in clocks), ((), len(vector)))
        named = qualified(described(key[-1], vector), *key[:-1][-3:])
        ends = (".".join([*key[:depth], key[-1]]) for depth in range(1, len(key)))
        groups[home].append(
            (replace(named, label=".".join(key), aliases=(*named.aliases, *ends)), vector)
        )
    return [
        table_of([h for h, _ in group], [v for _, v in group], may_move=len(groups) > 1)
        for group in groups.values()
    ] + [left_out(unread)]


def described(label: str, column: NDArray[Any]) -> Heading:
    first = as_texts(column[:1]) if column.dtype.kind in "OSUT" else []
    return replace(
        heading(label), holds_dates=column.dtype.kind in "Mm" or any(map(is_date, first))
    )


def _vectors(
    arrays: Mapping[Key, NDArray[Any]], options: LogOptions, unread: dict[str, str]
) -> Iterator[tuple[Key, NDArray[Any]]]:
    matrices = {}
    names = [as_texts(arrays[key].ravel()) for key in arrays if _is_name_list(key, arrays[key])]
    for key, array in arrays.items():
        array = array.squeeze() if array.ndim > 1 and array.size > 1 else array
        if array.dtype.names and array.ndim == 1:
            fields = {(*key, name): array[name] for name in array.dtype.names}
            yield from _vectors(fields, options, unread)
        elif array.ndim == 1 and array.size and not _is_name_list(key, array):
            yield key or (unnamed(0),), array
        elif array.ndim == 2 and array.size and array.dtype.kind in "biuf":
            matrices[key] = array
        elif not _is_name_list(key, array):
            why = "it is no vector, nor a matrix of numbers" if array.size else "it is empty"
            unread[".".join(key) or "The array"] = why
    lengths = {each.size for key, each in arrays.items() if key and _is_time(key, options)}
    for key, matrix in matrices.items():
        rows, columns = matrix.shape
        by_row = columns in lengths if (rows in lengths) != (columns in lengths) else columns > rows
        channels = (
            matrix if (by_row if options.transposed is None else options.transposed) else matrix.T
        )
        check_channels(".".join(key) or "The array", len(channels))
        if len(matrices) > 1:
            labels = [f"{key[-1]}_{at + 1}" for at in range(len(channels))]
        else:
            fitting = (each for each in names if len(each) == len(channels))
            labels = next(fitting, [unnamed(at) for at in range(len(channels))])
        for label, channel in zip(labels, channels, strict=True):
            yield (*key[:-1], label), channel


def _is_name_list(key: Key, array: NDArray[Any]) -> bool:
    return bool(key) and key[-1].lower() in _NAME_LISTS and array.dtype.kind in "OSU"


def _is_time(key: Key, options: LogOptions) -> bool:
    return options.time in (key[-1], ".".join(key)) or is_time_name(heading(key[-1]))
