"""Which kind of machine a shared library is for, by FMI 2.0's names."""

import platform
import struct
import sys

# With the target that zig knows each by. That version of glibc is in every maintained Linux.
CROSS_TARGETS = {"win64": "x86_64-windows-gnu", "linux64": "x86_64-linux-gnu.2.17"}

_ELF = {3: "linux32", 62: "linux64", 183: "aarch64-linux"}
_PE = {0x14C: "win32", 0x8664: "win64", 0xAA64: "aarch64-windows"}
_MACH_O = {0x1000007: "darwin64", 0x100000C: "aarch64-darwin"}
OTHER = "another machine"


def platform_of(library: bytes) -> str:
    try:
        if library.startswith(b"\x7fELF"):
            return _ELF.get(struct.unpack_from("<H", library, 18)[0], OTHER)
        if library.startswith(b"MZ"):
            (header,) = struct.unpack_from("<I", library, 0x3C)
            return _PE.get(struct.unpack_from("<H", library, header + 4)[0], OTHER)
        if library.startswith(b"\xcf\xfa\xed\xfe"):
            return _MACH_O.get(struct.unpack_from("<I", library, 4)[0], OTHER)
    except struct.error:
        pass
    return OTHER


def host() -> str:
    system = {"win32": "windows", "darwin": "darwin"}.get(sys.platform, "linux")
    machine, bits = platform.machine().lower(), 64 if sys.maxsize > 2**32 else 32
    if machine in ("aarch64", "arm64") and bits == 64:
        return f"aarch64-{system}"
    if machine in ("x86_64", "amd64", "x86", "i386", "i686"):
        return f"{system.replace('windows', 'win')}{bits}"
    return OTHER


def suffix(name: str) -> str:
    return ".dylib" if "darwin" in name else ".dll" if "win" in name else ".so"
