"""From healthy logs to a bank of fault filters. The names below are the public ones."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from renfdi_train.calibration import calibrate
    from renfdi_train.evaluation import evaluate
    from renfdi_train.explanation import explain
    from renfdi_train.plant import RollPlane, simulate
    from renfdi_train.ren.fault_filter import FaultFilter
    from renfdi_train.training import train

__all__ = ["FaultFilter", "RollPlane", "calibrate", "evaluate", "explain", "simulate", "train"]

# Imported on first use, so that the command line starts without PyTorch or pandas.
_MODULES = {
    "FaultFilter": "ren.fault_filter",
    "RollPlane": "plant",
    "calibrate": "calibration",
    "evaluate": "evaluation",
    "explain": "explanation",
    "simulate": "plant",
    "train": "training",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
