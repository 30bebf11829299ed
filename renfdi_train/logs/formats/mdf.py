"""ASAM MDF 3 and 4, through asammdf. Each channel group is a table with a clock of its own."""

import gc
import io
import logging
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF
from asammdf.blocks import v2_v3_constants as v3
from asammdf.blocks import v4_blocks
from asammdf.blocks import v4_constants as v4
from asammdf.blocks.utils import load_can_database
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.log import Floats
from renfdi_train.logs.names import readable
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table, blocks_of

logger = logging.getLogger("renfdi")

_V4_TEXT_TABLES = (v4.CONVERSION_TYPE_TABX, v4.CONVERSION_TYPE_RTABX, v4.CONVERSION_TYPE_BITFIELD)
_VOID = re.compile(rb"(?i)\b(sna|n/?a|(not|un).?avail\w*|invalid|err(or)?|fault|fail\w*|init)\b")


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with ExitStack() as resources:
        plain = resources.enter_context(_open(path))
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


def _open(path: Path) -> Any:
    # A reader that failed to open fails again when it is collected, and Python would print that.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with _quiet():
            try:
                return MDF(path, process_bus_logging=False)  # type: ignore[call-arg]
            except Exception as error:
                cause = str(error)
            gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(cause)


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
        converts = channel.conversion and not _names_states(channel.conversion)
        unit = readable(
            getattr(channel, "unit", "") or (channel.conversion.unit if converts else "")
        )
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
    """Physical values, with NaN for the samples that the logger marked as invalid."""
    values: NDArray[Any] = signal.samples
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        return values if values.dtype.kind == "S" else np.zeros(len(values), "V1")
    if _names_states(signal.conversion):
        raw, places = np.unique(values, return_inverse=True)
        values = _state_values(raw, signal.conversion)[places]
    elif signal.conversion:
        values = signal.conversion.convert(values)
    if signal.invalidation_bits is not None:
        values = np.where(np.asarray(signal.invalidation_bits), np.nan, values)
    return values


def _names_states(conversion: Any) -> bool:
    if conversion is None:
        return False
    if isinstance(conversion, v4_blocks.ChannelConversion):
        return conversion.conversion_type in _V4_TEXT_TABLES
    return conversion.conversion_type in (v3.CONVERSION_TYPE_TABX, v3.CONVERSION_TYPE_RTABX)


def _state_values(raw: NDArray[Any], conversion: Any) -> Floats:
    """A state with a name keeps its number, unless the name says that a measurement is void."""
    default = conversion.referenced_blocks.get("default_addr")
    is_measured = hasattr(default, "convert")
    values = np.array(default.convert(raw) if is_measured else raw, np.float64)
    for at, meaning in enumerate(conversion.convert(raw, as_object=True)):
        if not isinstance(meaning, bytes):
            values[at] = meaning
        elif is_measured and _VOID.search(meaning.replace(b"_", b" ")):
            values[at] = np.nan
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
