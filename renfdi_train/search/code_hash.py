"""Tells one renfdi from another where the version does not, as between two checkouts."""

import hashlib
from functools import cache
from pathlib import Path

import renfdi_codegen

# Only a wheel has these inside its package, and no trial runs them.
EMITTED = "templates", "c_runtime"


@cache
def code_hash() -> str:
    """Of the sources as this process first found them, however and wherever they are installed."""
    digest = hashlib.sha256()
    for package in Path(__file__).parents[1], Path(renfdi_codegen.__file__).parent:
        sources = [*package.rglob("[!.]*.py"), *package.rglob("[!.]*.c")]
        for parts in sorted(source.relative_to(package).parts for source in sources):
            if parts[0] not in EMITTED:
                lines = package.joinpath(*parts).read_bytes().splitlines()
                digest.update(repr((parts, lines)).encode())
    return digest.hexdigest()
