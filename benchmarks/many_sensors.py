"""A bank of 41 sensors and 11 inputs, end to end: python -m benchmarks.many_sensors FOLDER

FOLDER holds the Tennessee Eastman files d00_te.dat, for training, and d00.dat.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

from renfdi_codegen.export import export
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.verification import verify
from renfdi_train import train
from renfdi_train.evaluation.record import flags_of
from renfdi_train.logs import LogOptions, read_for


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, help="keep the bank in this file")
    parser.add_argument("--effort", type=float, default=1.0)
    arguments = parser.parse_args()
    logging.getLogger("renfdi").setLevel(logging.ERROR)

    start = time.perf_counter()
    config = {"inputs": ["c42..c52"], "sensors": ["c1..c41"], "log": {"sample_time": 180}}
    log = arguments.folder / "d00_te.dat"
    bank = train(log, config=config, effort=arguments.effort, out=arguments.out)
    print(f"trained in {time.perf_counter() - start:.0f} s")
    (other,) = read_for(bank, [arguments.folder / "d00.dat"], LogOptions(transposed=True))
    signals = other.segments[0].values
    with tempfile.TemporaryDirectory() as folder:
        export(bank, folder)
        verified = verify(bank, folder, signals=signals).passed
    print(f"certified: {all(g.holds for g in certify(bank))}; C verified: {verified}")

    weights = [f.weights for f in bank.filters if f.predictable]
    used = sum(w.multiply_adds for w in weights)
    unread = sum((w.n_states + w.n_neurons + 1) * (~w.uses).sum() for w in weights)
    print(f"predictable sensors: {len(weights)} of {len(bank.sensors)}")
    print(f"signals that a filter reads: at most {max(w.uses.sum() for w in weights)} of 52")
    print(f"multiply-adds a step: {used}, or {used / (used + unread):.2f} of reading all signals")
    alarms = flags_of(Monitor(bank).run(signals))
    print(f"on d00.dat, flags that are ever on: {alarms.any(axis=0).sum()}")
    print(f"on d00.dat, samples with a flag: {alarms.any(axis=1).mean():.1%}")


if __name__ == "__main__":
    main()
