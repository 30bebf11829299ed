"""ASAM MDF 3 and 4, through asammdf. Each channel group is a table with a clock of its own."""

import gc
import heapq
import io
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF
from asammdf.blocks import v2_v3_constants as v3
from asammdf.blocks import v4_blocks
from asammdf.blocks import v4_constants as v4
from numpy.typing import NDArray

from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.names import qualified, readable
from renfdi_train.logs.naming.value_tables import are_states, void_codes
from renfdi_train.logs.notes import logger, without_notes
from renfdi_train.logs.opening.can.database import Database
from renfdi_train.logs.opening.can.messages import Frame, identifier_of
from renfdi_train.logs.opening.formats.damage import check_mdf
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table, blocks_of

_V4_TEXT_TABLES = (v4.CONVERSION_TYPE_TABX, v4.CONVERSION_TYPE_RTABX, v4.CONVERSION_TYPE_BITFIELD)
_BUS_EVENTS = "CAN_DataFrame", "CAN_ErrorFrame", "CAN_RemoteFrame", "LIN_Frame"
_TOP_CODES = 8


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    check_mdf(path)
    with _open(path) as mdf:
        filled = [at for at, g in enumerate(mdf.groups) if g.channels and g.channel_group.cycles_nr]
        for at in filled:
            _check_size(mdf.groups[at], path.stat().st_size if mdf.version < "4" else np.inf)
        buses = [at for at in filled if not _stems(mdf.groups[at]).isdisjoint(_BUS_EVENTS)]
        found = [_table(mdf, at) for at in filled if at not in buses]
        if buses and (options.dbc or not found):
            carrying = [at for at in buses if "CAN_DataFrame" in _stems(mdf.groups[at])]
            frames = heapq.merge(*(_frames(mdf, at) for at in carrying))
            found += Database(path, options).tables(frames, None)
        elif buses:
            logger.info("%s also holds raw bus frames. Give --dbc to decode CAN.", path)
        yield [replace(table, start=mdf.header.start_time.timestamp()) for table in found]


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


def _check_size(group: Any, most: float) -> None:
    """asammdf takes as much memory as a group claims to need. Version 3 packs no data."""
    stated, held = group.channel_group, sum(each.original_size for each in group.get_data_blocks())
    record = max(stated.samples_byte_nr, getattr(stated, "invalidation_bytes_nr", 0))
    if stated.cycles_nr * record > (held := min(held, most)):
        raise ValueError(f"a group has {held} bytes for {stated.cycles_nr} records of {record}")


def _stems(group: Any) -> set[str]:
    return {channel.name.partition(".")[0] for channel in group.channels}


def _frames(mdf: Any, index: int) -> Iterator[Frame]:
    with _quiet():
        events = mdf.get("CAN_DataFrame", index)

    def field(name: str, default: Any) -> NDArray[Any]:
        known = (key := f"CAN_DataFrame.{name}") in events.samples.dtype.names
        return np.asarray(events.samples[key] if known else np.full(len(events), default))

    data = np.ascontiguousarray(field("DataBytes", 0)).view(np.uint8).reshape(len(events), -1)
    heads = field("BusChannel", 1), field("ID", 0), field("IDE", 0), field("DataLength", 64)
    for block in blocks_of([events.timestamps, *heads, data.view(f"V{data.shape[1]}")[:, 0]]):
        rows = zip(*(column.tolist() for column in block.columns), strict=True)
        for time, bus, number, extended, length, payload in rows:
            if length:
                yield time, f"CAN{bus}", identifier_of(number, extended), payload[:length]


def _table(mdf: Any, index: int) -> Table:
    group, master = mdf.groups[index], mdf.masters_db.get(index)
    title = getattr(group.channel_group, "acq_name", "") or group.channel_group.comment
    title = "" if title == "Python" or title.startswith("<") else readable(title)
    headings = []
    for at, channel in enumerate(group.channels):
        unit = _unit(channel)
        if at == master and getattr(channel, "sync_type", v4.SYNC_TYPE_TIME) == v4.SYNC_TYPE_TIME:
            unit = "s"  # The standard says so.
        elif at == master:  # A crank angle, a distance or an index.
            master = None
        sources = channel.source, getattr(group.channel_group, "acq_source", None)
        device = next((readable(s.name or s.path) for s in sources if s and (s.name or s.path)), "")
        named = qualified(Heading(channel.name, readable(channel.name), unit), device, title)
        headings.append(replace(named, aliases=(*named.aliases, *channel.display_names)))
    return Table(tuple(headings), partial(_read, mdf, index), clock=master, may_move=True)


def _unit(channel: Any) -> str:
    conversion = channel.conversion
    rules = _scalings(conversion) if _has_words(conversion) else [conversion] * bool(conversion)
    return readable(getattr(channel, "unit", "") or next((r.unit for r in rules if r.unit), ""))


def _read(mdf: Any, index: int, columns: Sequence[int]) -> Iterator[Block]:
    master, channels = mdf.masters_db.get(index), mdf.groups[index].channels
    wanted = [(None, index, column) for column in columns if column != master]
    with _quiet():
        signals = iter(mdf.select(wanted, raw=True, copy_master=False) if wanted else [])
        arrays = [
            mdf.get_master(index) if at == master else _values(next(signals), channels[at])
            for at in columns
        ]
    return blocks_of(arrays)


def _values(signal: Any, channel: Any) -> NDArray[Any]:
    """Physical values, with NaN for the samples that the logger marked as invalid."""
    values: NDArray[Any] = signal.samples
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        return values if values.dtype.kind == "S" else np.zeros(len(values), "V1")
    if isinstance(channel, v4_blocks.Channel) and channel.flags & v4.FLAG_CN_ALL_INVALID:
        return np.full(len(values), np.nan)
    if _has_words(signal.conversion):
        raw, places = np.unique(values, return_inverse=True)
        values = _by_value_table(raw, signal.conversion, channel)[places]
    elif signal.conversion:
        values = signal.conversion.convert(values)
    if signal.invalidation_bits is not None:
        values = np.where(np.asarray(signal.invalidation_bits), np.nan, values)
    return values


def _has_words(conversion: Any) -> bool:
    if conversion is None:
        return False
    if isinstance(conversion, v4_blocks.ChannelConversion):
        return conversion.conversion_type in _V4_TEXT_TABLES
    return conversion.conversion_type in (v3.CONVERSION_TYPE_TABX, v3.CONVERSION_TYPE_RTABX)


def _scalings(conversion: Any) -> list[Any]:
    """The parts of a value table that give numbers."""
    return [each for each in conversion.referenced_blocks.values() if hasattr(each, "convert")]


def _by_value_table(raw: NDArray[Any], conversion: Any, channel: Any) -> Floats:
    """A state keeps its number. Among physical values, a code that has none is a bad sample."""
    top = 2 ** (channel.bit_count - (raw.dtype.kind == "i")) - 1 if raw.dtype.kind in "iu" else 0
    # The table is judged as a whole, and not by the values that this log happens to hold.
    probes = np.unique(np.r_[np.arange(16), top - np.arange(_TOP_CODES)].clip(0, top))
    codes = np.union1d(raw, probes.astype(raw.dtype)) if top else raw
    meanings = dict(zip(codes.tolist(), conversion.convert(codes, as_object=True), strict=True))
    words = {
        c: m.decode(errors="replace") for c, m in meanings.items() if isinstance(m, bytes) and m
    }
    scalings, default = _scalings(conversion), conversion.referenced_blocks.get("default_addr")
    scaled = any(list(each.convert(np.arange(2.0))) != [0, 1] for each in scalings)
    states = are_states(words, top, _unit(channel), scaled) or not (scalings or _unit(channel))
    void = void_codes(words, states, top)

    values = np.array(default.convert(raw) if default in scalings else raw, np.float64)
    for at, code in enumerate(raw.tolist()):
        if not isinstance(meanings[code], bytes):
            values[at] = meanings[code]
        elif code in void or (scalings and not states and default not in scalings):
            values[at] = np.nan
    return values


@contextmanager
def _quiet() -> Iterator[None]:
    """asammdf prints and logs tracebacks of its own, and standard output is for results."""
    with without_notes(logging.getLogger("asammdf")), redirect_stdout(io.StringIO()):
        yield
