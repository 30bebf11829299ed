"""What `--dbc` names: a database in any of its formats, or one bus of it."""

import re
from contextlib import suppress
from pathlib import Path

from renfdi_codegen.errors import InputError
from renfdi_train.logs.opening.can import arxml, dbc, sym_kcd
from renfdi_train.logs.opening.can.messages import Message
from renfdi_train.logs.opening.text.encoding import find_encoding, open_text

_FORMATS = (  # Each with what stands near its beginning.
    ("ARXML", r"<AUTOSAR\b", arxml.messages),
    ("KCD", r"<NetworkDefinition\b", sym_kcd.messages),
    ("SYM", r"(?m)^FormatVersion=", sym_kcd.messages),
    ("DBC", "", dbc.messages),
)


def messages_in(given: str, encoding: str | None = None) -> list[Message]:
    file, _, bus = (given, "", "") if Path(given).is_file() else given.rpartition(":")
    if not (path := Path(file)).is_file():
        raise InputError(f"The database {given} does not exist. Check the path.")
    text = _text_of(path, encoding)
    title, _, read = next(each for each in _FORMATS if re.search(each[1], text[:9999]))
    try:
        messages = list(read(file, text))
    except ImportError:
        raise
    except Exception as error:  # The parsers share no narrower class.
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"{file} cannot be read as {title} ({cause}). Export a DBC.") from error
    chosen = [each for each in messages if bus in ("", each.bus)]
    buses = ", ".join(dict.fromkeys(each.bus for each in messages if each.bus))
    first = {each.identifier: each for each in reversed(chosen)}
    clash = any(first[m.identifier] != m and first[m.identifier].bus != m.bus for m in chosen)
    if buses and (clash or not chosen):
        cause = "gives one identifier to several messages" if clash else f"has no bus {bus!r}"
        raise InputError(f"{file} {cause}. Name the log's bus as --dbc {file}:BUS, of {buses}.")
    if not chosen:
        raise InputError(f"{given} describes no CAN message, read as {title}. Check --dbc.")
    return chosen


def _text_of(path: Path, encoding: str | None) -> str:
    try:
        return path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        with suppress(InputError), open_text(path, find_encoding(path, encoding)) as stream:
            return stream.read()
    raise InputError(f"{path} is no DBC, ARXML, SYM or KCD file. Check --dbc.")
