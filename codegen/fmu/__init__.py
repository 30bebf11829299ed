"""The generated C as an FMI 2.0 co-simulation FMU."""

from renfdi_codegen.fmu.archive import emit_fmu

__all__ = ["emit_fmu"]
