"""The command line, in a process where PyTorch cannot be imported."""

import sys

_START = """
import sys

class NoTorch:
    def find_spec(self, name, *_):
        if name == "torch":
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, NoTorch())
from renfdi_train.cli import main
main()
"""
WITHOUT_TORCH = [sys.executable, "-c", _START]
