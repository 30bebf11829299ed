import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from renfdi_codegen.bank_file import bank_hash, load_bank
from renfdi_codegen.errors import InputError
from renfdi_train import train
from renfdi_train.ren import kernel
from renfdi_train.search import cluster as on_dask
from renfdi_train.search.remote import Installation
from tests.plants import pump_log

LOG = pd.DataFrame(pump_log(1500)).round(6)
SETTINGS = {"inputs": ["drive"], "sensors": ["pressure", "flow"], "effort": 0.1}
CONFIG = {"filters": {"max_states": 3, "max_neurons": 2}}
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}


@cache
def undisturbed():
    return bank_hash(train(LOG, **SETTINGS, config=CONFIG, jobs=1))


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bank():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster:
        killed = []

        def kill_a_worker(stage, done, total):
            if done == 2 and not killed:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], signal.SIGKILL)

        address = cluster.scheduler_address
        bank = train(LOG, **SETTINGS, config=CONFIG, scheduler=address, progress=kill_a_worker)
    assert killed
    assert bank_hash(bank) == undisturbed()


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
    monkeypatch.setattr(on_dask, "CONNECT_TIMEOUT", 0.5)
    with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
        train(LOG, **SETTINGS, scheduler=address)


def test_a_cluster_without_workers_is_named_at_once_and_then_given_up(monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(on_dask, "WORKER_TIMEOUT", 0.5)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(InputError, match=r"has no workers. Start one"),
    ):
        train(LOG, **SETTINGS, scheduler=cluster.scheduler_address)
    assert "has no workers. Waiting" in caplog.text


def test_only_the_workers_need_renfdi_and_one_that_lacks_it_is_named(tmp_path):
    pytest.importorskip("distributed")
    lacking = "import sys; sys.modules['renfdi_train'] = sys.modules['renfdi_codegen'] = None\n"
    script = lacking + (
        "from distributed import LocalCluster\n"
        "cluster = LocalCluster(n_workers=0, host='127.0.0.1', dashboard_address=None,"
        " processes=False, protocol='tcp', silence_logs=100)\n"
        "print(cluster.scheduler_address, flush=True); input(); cluster.scale(1); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], text=True, bufsize=1, **pipes) as other:
        address = other.stdout.readline().strip()
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        options = ["--host=127.0.0.1", "--no-dashboard", "--nthreads=1"]
        with subprocess.Popen([*command, *options], cwd=tmp_path, **pipes) as worker:
            try:
                bank = train(LOG, **SETTINGS, config=CONFIG, scheduler=address)
            finally:
                worker.terminate()
        assert bank_hash(bank) == undisturbed()

        other.stdin.write("\n")
        with pytest.raises(InputError, match=r"worker at .* cannot run renfdi.* Install renfdi"):
            train(LOG, **SETTINGS, config=CONFIG, scheduler=address)
        other.kill()


@pytest.fixture
def one_worker():
    """A cluster in this process."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", memory_limit=0, **LOCAL
    ) as cluster:
        yield cluster


def results(cluster, function, arguments):
    with on_dask.cluster(cluster.scheduler_address, function) as run:
        return sorted(run(arguments))


def pause_the_worker_for(seconds):
    """As Dask does when memory runs short. The task itself goes on."""
    from distributed import Status, get_worker

    worker = get_worker()
    worker.loop.add_callback(setattr, worker, "status", Status.paused)
    time.sleep(seconds)
    return seconds


def test_a_paused_worker_may_finish_its_trial_and_is_then_named_and_given_up(
    one_worker, monkeypatch, caplog
):
    monkeypatch.setattr(on_dask, "POLL", 0.02)
    monkeypatch.setattr(on_dask, "WORKER_TIMEOUT", 0.3)
    assert results(one_worker, pause_the_worker_for, [0.8]) == [0.8]
    with pytest.raises(InputError, match=r"is paused.*--memory-limit"):
        results(one_worker, abs, [-1])
    assert "lack of memory. Waiting" in caplog.text


def test_a_worker_with_other_code_under_the_same_version_is_refused(tmp_path):
    distributed = pytest.importorskip("distributed")
    copy = shutil.copytree(Path(on_dask.__file__).parents[1], tmp_path / "renfdi_train")
    with (copy / "ren/kernel.c").open("a") as source:
        source.write("/* edited */")
    with distributed.LocalCluster(n_workers=0, **LOCAL) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--host=127.0.0.1", "--no-dashboard"]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as worker:
            try:
                with pytest.raises(InputError, match=r"tcp://\S+ has \S+ with the code.*restart"):
                    results(cluster, abs, [-1])
            finally:
                worker.kill()


def test_a_workers_warnings_reach_the_user_once_in_every_run(one_worker, monkeypatch, caplog):
    for cached in kernel.load, kernel.fallback:
        monkeypatch.setattr(kernel, cached.__name__, cache(cached.__wrapped__))
    monkeypatch.setenv("CC", "no-such-cc")
    here = Installation.here()
    client = replace(here, libraries=here.libraries | {"torch": "1.0"})
    monkeypatch.setattr(on_dask, "Installation", SimpleNamespace(here=lambda: client))
    for runs in 1, 2:
        assert results(one_worker, abs, [-1, -2]) == [1, 2]
        for warning in "training falls back.*no-such-cc", r"torch is \S+ and not 1.0":
            assert len(re.findall(rf"on the Dask worker tcp://\S+, {warning}", caplog.text)) == runs


@pytest.mark.parametrize(
    ("scheme", "remedy"), [("tls", "distributed.comm.tls"), ("telnet", "dask scheduler")]
)
def test_a_transport_that_cannot_be_used_is_named_with_a_remedy(one_worker, scheme, remedy):
    address = one_worker.scheduler_address.replace("tcp", scheme)
    with pytest.raises(InputError, match=f"{address}.*{remedy}"), on_dask.cluster(address, abs):
        pass
    clients = pytest.importorskip("distributed").Client._instances
    assert all(client.status == "closed" for client in clients)  # Or Python's exit hangs.


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_the_same_command_resumes_on_local_processes_to_the_same_bank(tmp_path, monkeypatch, stop):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "a.toml").write_text("filters = { max_states = 3, max_neurons = 2 }")
    (tmp_path / "bank.json").write_text("the old bank")
    flags = "log.csv --inputs drive --sensors pressure,flow --effort 0.1 --config a.toml --jobs 2"
    command = [sys.executable, "-m", "renfdi_train", "train", *flags.split(), "--out", "bank.json"]
    expected, checkpoints = undisturbed(), tmp_path / "cache/checkpoints"
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache/libraries").symlink_to(os.environ["RENFDI_CACHE"] + "/libraries")
    monkeypatch.setenv("RENFDI_CACHE", str(tmp_path / "cache"))

    # A shell starts a background job with Ctrl-C ignored, and children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    first = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, inherited)
    while not list(checkpoints.glob("*/[!.]*")):
        assert first.poll() is None, first.stderr.read()
        time.sleep(0.02)
    first.send_signal(stop)
    messages = first.communicate(timeout=60)[1]  # It returns only when the workers have gone too.
    assert first.returncode != 0
    assert "Traceback" not in messages
    assert (tmp_path / "bank.json").read_text() == "the old bank"

    second = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "resuming" in second.stderr
    assert bank_hash(load_bank(tmp_path / "bank.json")) == expected
    assert not list(checkpoints.iterdir())
