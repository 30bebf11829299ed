"""Sizes past which a log is refused at once, rather than after the memory has run out."""

import zipfile
from pathlib import Path

from renfdi_codegen.errors import InputError

GIB = 2**30
MAX_STREAMED_BYTES = 256 * GIB
"""Of a file that is read in parts: text, Parquet and MDF."""
MAX_LOADED_BYTES = 4 * GIB
"""Of a file that is read whole, once unpacked."""
MAX_LINE_LENGTH = 2**26
MAX_CHANNELS = 100_000
"""In one log, whether or not they are asked for."""
MAX_VALUES = 10**9
"""Samples times channels, in the logs that one call holds in memory."""


def check_bytes(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds {size / GIB:.1f} GiB, and the limit for its format is "
            f"{limit // GIB} GiB. Split it into several logs."
        )


def check_unpacked(path: Path) -> None:
    """Refuse a zip archive that would be too large in memory."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()), MAX_LOADED_BYTES)


def check_channels(source: object, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{source} has {count:,} channels, and the limit is {MAX_CHANNELS:,}. Save only those "
            "that you need, or give --transposed if each row is a channel."
        )


def check_values(source: object, count: float) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"{source} brings the data past the limit of {MAX_VALUES:,} values in memory. "
            "Use fewer logs or channels, a longer --sample-time or a shorter --max-gap."
        )
