import gc
import hashlib
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from platformdirs import user_cache_path

from renfdi_codegen.toolchain import compiled, compiler, zig
from tests import sharing

LONG_FILES = "test_guide.py", "test_package.py", "test_training.py", "test_workers.py"
# The folders and files of tests that are about the C as a compiler optimises it.
OPTIMISED = {"c", "c_runtime", "fmu", "legacy", "toolchain", "verification"}
OPTIMISED |= {"test_long_run.py", "test_monitor.py"}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# Hypothesis also draws on the constants in whichever of our modules happen to be imported. Its
# examples would then depend on the order of the tests, seed or no seed.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory, builds):
    """Keep compiled code and checkpoints out of the user's own cache. zig keeps to its own, as it
    takes minutes to build its C library for Windows."""
    cache = tmp_path_factory.mktemp("cache")
    (cache / "libraries").symlink_to(builds, target_is_directory=True)
    with pytest.MonkeyPatch.context() as patch:
        if "ZIG_GLOBAL_CACHE_DIR" not in os.environ:
            patch.setenv("ZIG_GLOBAL_CACHE_DIR", str(user_cache_path("zig")))
        patch.setenv("RENFDI_CACHE", str(cache))
        yield


@pytest.fixture(scope="session")
def builds(pytestconfig, tmp_path_factory):
    """The folder of what compilers made, which all workers share. It lasts until `--cache-clear`,
    or until the way of building changes, as everything in it is named by a hash of its sources."""
    run = tmp_path_factory.getbasetemp()
    results = (run.parent if hasattr(pytestconfig, "workerinput") else run) / "results"
    results.mkdir(exist_ok=True)
    recipe = b"".join(Path(module.__file__).read_bytes() for module in (compiler, zig))
    name, cache = hashlib.sha256(recipe).hexdigest()[:12], getattr(pytestconfig, "cache", None)
    builds = cache.mkdir(f"builds-{name}") if cache else results
    sharing.folders.update(results=results, builds=builds)
    return builds


@pytest.fixture
def unoptimised(monkeypatch):
    """Monitors are built with -O0, in a third of the time. This is for tests that run many banks
    briefly, and are not about what a compiler makes of the C."""
    monkeypatch.setattr(
        compiled,
        "build_library",
        lambda sources, flags: compiler.build_library(sources, [*flags, "-O0"]),
    )


@pytest.fixture(autouse=True)
def optimised_only_where_it_matters(request):
    if not {request.path.name, request.path.parent.name} & OPTIMISED:
        request.getfixturevalue("unoptimised")


def pytest_collection_modifyitems(config, items):
    """Workers take a file at a time. The long ones go first, so that all workers end together."""
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: item.path.name not in LONG_FILES)


def pytest_collection_finish():
    """Or each full collection of garbage goes through all of PyTorch, pandas and SciPy again."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every tool, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
    return report
