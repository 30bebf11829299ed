"""Reading an A2L file."""

import re
import shutil
import sysconfig

from tests.c_tools import run

A2LTOOL = shutil.which("a2ltool", path=sysconfig.get_path("scripts")) or "a2ltool"


def a2ltool(*arguments, cwd):
    return run(A2LTOOL, *arguments, "--strict", "--check", "-v", cwd=cwd)


def blocks(text, kind):
    """The bodies of the blocks of one kind, by their labels."""
    found = re.findall(rf"/begin {kind} (\S+)\s(.*?)/end {kind}\s", text, re.S)
    assert len(dict(found)) == len(found)
    return dict(found)
