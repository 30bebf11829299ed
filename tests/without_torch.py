"""The command line, in a process where an attempt to import PyTorch ends it at once."""

import sys

_START = """
import os, sys

class NoTorch:
    def find_spec(self, name, *_):
        if name == "torch":  # An exception could be caught.
            print("torch was imported", file=sys.stderr, flush=True)
            os._exit(99)

sys.meta_path.insert(0, NoTorch())
from renfdi_train.cli import main
main()
"""
WITHOUT_TORCH = [sys.executable, "-c", _START]
