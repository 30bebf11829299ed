import logging
import tracemalloc
from faulthandler import cancel_dump_traceback_later, dump_traceback_later
from sys import __stderr__

import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def said(caplog, monkeypatch):
    """The notes and warnings, whatever an earlier command did to the logger."""
    logger = logging.getLogger("renfdi")
    monkeypatch.setattr(logger, "propagate", False)
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "renfdi")
    return caplog


@pytest.fixture
def capped():
    """Ends a run that hangs, and fails one that takes much memory."""
    dump_traceback_later(120, exit=True, file=__stderr__)
    tracemalloc.start()
    yield
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    cancel_dump_traceback_later()
    assert peak < 50e6
