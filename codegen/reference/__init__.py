"""The monitor's step, over operations that each back end supplies. `stepper.py` runs it."""

from renfdi_codegen.reference.outputs import Outputs

__all__ = ["Outputs"]
