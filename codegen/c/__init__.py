"""The monitor as dependency-free C99."""

from renfdi_codegen.c.emit import Arithmetic, Optimize, emit_c

__all__ = ["Arithmetic", "Optimize", "emit_c"]
