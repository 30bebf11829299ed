"""The guide's commands run, and print what it shows."""

import logging
import re
import runpy
import shlex
from pathlib import Path

import pytest

from renfdi_train.cli import app
from tests.c_tools import need

ROOT = Path(__file__).parents[1]
NUMBER = r"\d+(?:\.\d+)?"


def run(line):
    program, *arguments = shlex.split(line)
    if program == "python":
        runpy.run_path(ROOT / arguments[0])
    elif program == "echo":
        text, _, file = arguments
        Path(file).write_text(text)
    else:
        assert not app(arguments, prog_name=program, standalone_mode=False), line


def test_each_step_prints_what_the_guide_shows(tmp_path, monkeypatch, capsys, caplog):
    need("gcc")
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.WARNING, "renfdi")
    guide, printed = (ROOT / "docs/guide.md").read_text(), ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL):
        if language == "sh":
            for line in block.splitlines():
                run(line)
            printed = capsys.readouterr().out
            continue
        for line in block.splitlines():  # Another processor may round training otherwise.
            pattern = r"\s+".join(map(re.escape, re.sub(NUMBER, "@", line).split()))
            found = re.search(pattern.replace("@", f"({NUMBER})"), printed)
            assert found, line
            shown = [float(each) for each in re.findall(NUMBER, line)]
            assert list(map(float, found.groups())) == pytest.approx(shown, rel=0.3), line
    assert "extrapolated" in caplog.text
    assert all((ROOT / "docs" / name).is_file() for name in re.findall(r"\(([\w-]+\.png)\)", guide))
