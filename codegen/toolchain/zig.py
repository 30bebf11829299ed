"""`zig cc`, made to behave as gcc does.

Left alone, it builds for this very processor, writes the folder of the build into the binary, and
fails where it cannot write to the user's home.
"""

import importlib.util
import os
import sys
from pathlib import Path

from renfdi_codegen.toolchain.cache import cache_folder

Command = tuple[str, ...]


def bundled() -> list[Command]:
    """The compiler of the ziglang package, if that is installed."""
    return [(sys.executable, "-m", "ziglang", "cc")] if importlib.util.find_spec("ziglang") else []


def with_usual_defaults(compiler: Command) -> Command:
    """Stripped, and for the oldest processor of its kind unless a later `-march` says otherwise."""
    if not (start := _first_option(compiler)):
        return compiler
    return *compiler[:start], "-mcpu=baseline", "-s", *compiler[start:]


def environment(compiler: Command) -> dict[str, str]:
    """With zig's two caches in ours, unless the user has placed them."""
    if not _first_option(compiler):
        return dict(os.environ)
    shared = os.environ.get("ZIG_GLOBAL_CACHE_DIR") or str(cache_folder("zig"))
    return {"ZIG_LOCAL_CACHE_DIR": shared, **os.environ, "ZIG_GLOBAL_CACHE_DIR": shared}


def _first_option(compiler: Command) -> int | None:
    """The place after `zig cc`, however zig is started. None for another compiler."""
    for k, word in enumerate(compiler[1:], 1):
        if word == "cc" and Path(compiler[k - 1]).stem in ("zig", "ziglang", "python-zig"):
            return k + 1
    return None
