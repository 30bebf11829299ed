"""ASAM MDF 3 and 4, through asammdf. Each channel group is a table with a clock of its own."""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF
from asammdf.blocks import v4_constants as v4
from asammdf.blocks.utils import load_can_database
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.names import readable
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table, blocks_of

logger = logging.getLogger("renfdi")


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with ExitStack() as resources:
        with _quiet():
            plain = resources.enter_context(MDF(path, process_bus_logging=False))
        filled = {
            at: g for at, g in enumerate(plain.groups) if g.channels and g.channel_group.cycles_nr
        }
        groups = [(plain, at) for at, group in filled.items() if not _is_bus(group)]
        if len(groups) < len(filled):
            if options.dbc:
                decoded = resources.enter_context(_decoded(path, plain, options.dbc))
                groups += [(decoded, at) for at in range(len(decoded.groups))]
            elif groups:
                logger.info("%s also holds raw bus frames. Give --dbc to decode CAN.", path)
            else:
                raise InputError(f"{path} holds raw bus frames. Give --dbc FILE to decode CAN.")
        yield [_table(mdf, at) for mdf, at in groups]


def _is_bus(group: Any) -> bool:
    frames = ("CAN_DataFrame", "CAN_ErrorFrame", "CAN_RemoteFrame", "LIN_Frame")
    return any(channel.name.partition(".")[0] in frames for channel in group.channels)


def _decoded(path: Path, mdf: Any, dbc: Sequence[str]) -> Any:
    databases = []
    for name in dbc:
        if not Path(name).is_file():
            raise InputError(f"The DBC file {name} does not exist. Check the path.")
        with _quiet():
            database = load_can_database(Path(name))
        if database is None or not database.frames:
            raise InputError(f"{name} describes no CAN message. Check that it is a DBC file.")
        databases.append((database, 0))  # 0: on any bus
    with _quiet():
        decoded = mdf.extract_bus_logging({"CAN": databases})
    if not decoded.groups:
        decoded.close()
        raise InputError(f"{path} has no frame that {', '.join(dbc)} describes. Check --dbc.")
    return decoded


def _table(mdf: Any, index: int) -> Table:
    channels, master = mdf.groups[index].channels, mdf.masters_db.get(index)
    headings = []
    for at, channel in enumerate(channels):
        unit = channel.conversion.unit if channel.conversion else ""
        unit = readable(getattr(channel, "unit", "") or unit)
        if at == master and getattr(channel, "sync_type", v4.SYNC_TYPE_TIME) == v4.SYNC_TYPE_TIME:
            unit = "s"  # The standard says so.
        elif at == master:  # A crank angle, a distance or an index.
            master = None
        headings.append(Heading(channel.name, readable(channel.name), unit))
    return Table(tuple(headings), partial(_read, mdf, index), clock=master)


def _read(mdf: Any, index: int, columns: Sequence[int]) -> Iterator[Block]:
    master = mdf.masters_db.get(index)
    wanted = [(None, index, column) for column in columns if column != master]
    with _quiet():
        signals = iter(mdf.select(wanted, raw=True, copy_master=False) if wanted else [])
        arrays = [
            mdf.get_master(index) if at == master else _values(next(signals)) for at in columns
        ]
    return blocks_of(arrays)


def _values(signal: Any) -> NDArray[Any]:
    """Physical values. A state with a name keeps its number; an invalid sample is NaN."""
    values: NDArray[Any] = signal.samples
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        return values if values.dtype.kind == "S" else np.zeros(len(values), "V1")
    if signal.conversion:
        converted = signal.conversion.convert(values, as_object=True)
        if converted.dtype.kind in "OSU":
            # Among numbers, a text such as "not available" marks a bad sample.
            texts = np.array([isinstance(each, bytes | str) for each in converted], bool)
            converted = values if texts.all() else np.where(texts, np.nan, converted).astype(float)
        values = converted
    if signal.invalidation_bits is not None:
        values = np.where(np.asarray(signal.invalidation_bits), np.nan, values)
    return values


@contextmanager
def _quiet() -> Iterator[None]:
    """asammdf prints and logs tracebacks of its own, and standard output is for results."""
    library = logging.getLogger("asammdf")
    was_disabled, library.disabled = library.disabled, True
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        library.disabled = was_disabled
