"""The wheel, installed away from the checkout, does the whole job."""

import os
import shutil
import subprocess
import sys
import zipfile

from matplotlib.image import imread

from benchmarks.training_speed import PACKAGES, ROOT


def test_the_wheel_holds_every_source_file_and_runs_the_demo(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in PACKAGES:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / file, source)
    wanted = {
        f"{package}/{path.relative_to(source / folder).as_posix()}"
        for folder, package in PACKAGES.items()
        for path in (source / folder).rglob("*.*")
    }
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        source,
    ]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wanted - set(wheel.namelist()) == set()
        wheel.extractall(site)

    script = (
        "import renfdi_codegen, renfdi_train.cli as cli, renfdi_train.demo as demo;"
        "demo.SETTINGS['effort'] = 0.2;"  # Nothing below depends on how long it trains.
        "print(renfdi_codegen.__file__, cli.__file__); cli.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "demo", "--out", "out"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(str(site)) == 2
    assert "verified against the reference" in done.stdout
    assert imread(tmp_path / "out/residuals.png").std() > 0.05
    assert "y4" in (tmp_path / "out/report.html").read_text()


def test_the_trusted_half_imports_neither_torch_nor_the_training_half():
    script = (
        "import pkgutil, importlib, sys, renfdi_codegen as package;"
        "sys.modules['torch'] = sys.modules['renfdi_train'] = None;"
        "modules = pkgutil.walk_packages(package.__path__, 'renfdi_codegen.');"
        "print(len([importlib.import_module(module.name) for module in modules]))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script])) > 30
