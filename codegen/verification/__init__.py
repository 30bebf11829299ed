"""Runs the files of an export beside the float64 reference."""

from renfdi_codegen.verification.folder import Target, verify
from renfdi_codegen.verification.results import Check, Verification

__all__ = ["Check", "Target", "Verification", "verify"]
