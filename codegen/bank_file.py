"""The bank as one versioned JSON file, with exact numbers.

A bank keeps its version when it is saved again, and with it its behaviour and its hash.
"""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_SIGNALS, Bank, Certificate, Channel, Filter, Rate, State
from renfdi_codegen.bank.weights import Weights, require
from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import replacing
from renfdi_codegen.versions import FORMATS, format_of

FORMAT = "renfdi-bank"
VERSION = max(FORMATS)
MAX_BYTES = 256 * 2**20


def save_bank(bank: Bank, path: str | os.PathLike[str]) -> None:
    """Write the bank. If that fails, a file that was there is left as it was."""
    text = _layout({"format": FORMAT, "version": bank.version, **_document(bank)}) + "\n"
    with replacing(Path(path)) as stream:
        stream.write(text.encode())


def load_bank(path: str | os.PathLike[str]) -> Bank:
    """Read a bank that this or an earlier release saved."""
    path = Path(path)
    try:
        document = json.loads(_read(path))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise _damaged(path, f"it is not valid JSON: {error}") from error
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError(f"{path} is not a renfdi bank. Give a file that `renfdi train` wrote.")
    version = document.pop("version", None)
    if type(version) is not int or version < 1:
        raise _damaged(path, "it has no valid version")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than the {VERSION} that this "
            "renfdi reads. Upgrade renfdi."
        )
    try:
        return _bank(document, version)
    except KeyError as error:
        raise _damaged(path, f"{error} is missing") from error
    except (ValueError, TypeError, OverflowError, IndexError, AttributeError) as error:
        raise _damaged(path, str(error)) from error


def bank_hash(bank: Bank) -> str:
    """The SHA-256 of all that defines the monitor; its provenance is left out."""
    document = _document(bank)
    del document["provenance"]
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB for a bank. "
                "Check that it is a file that `renfdi train` wrote."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Give the path of a bank file."
        ) from error


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or is not a bank ({cause}). Restore it from a copy, or train again."
    )


def _document(bank: Bank) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(json.dumps(asdict(bank), default=np.ndarray.tolist))
    return format_of(bank).write(bank, document)


def _bank(document: dict[str, Any], version: int) -> Bank:
    parts: dict[str, Any] = {
        "inputs": tuple(Channel(**channel) for channel in document["inputs"]),
        "sensors": tuple(Channel(**channel) for channel in document["sensors"]),
        "filters": tuple(_filter(part) for part in document["filters"]),
    }
    n = len(parts["inputs"]) + len(parts["sensors"])
    require(n <= MAX_SIGNALS, f"the bank has {n} signals, and the limit is {MAX_SIGNALS}")
    document = FORMATS[version].read(document, n, len(parts["sensors"]))
    parts["rates"] = tuple(Rate(**rate) for rate in document["rates"])
    parts["states"] = tuple(State(**state) for state in document["states"])
    return Bank(**{**document, **parts})


def _filter(part: dict[str, Any]) -> Filter:
    weights, certificate = Weights(**part["weights"]), Certificate(**part["certificate"])
    return Filter(**{**part, "weights": weights, "certificate": certificate})


def _layout(value: Any, indent: str = "") -> str:
    """Indented JSON with each matrix row on one line, so that two banks can be compared."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
