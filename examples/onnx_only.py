"""Run an exported monitor with nothing but ONNX Runtime and NumPy.

    renfdi export bank.json --out build --name brake --format onnx
    python examples/onnx_only.py build/brake.onnx log.csv

The log is a plain CSV file with a header, at the monitor's sample time.
"""

import csv
import json
import sys

import numpy as np
import onnxruntime


def main(model: str, log: str) -> None:
    session = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
    metadata = session.get_modelmeta().custom_metadata_map
    names, sensors = json.loads(metadata["signals"]), json.loads(metadata["sensors"])
    state = np.array(json.loads(metadata["initial_state"]), np.float32)
    counters = np.array(json.loads(metadata["initial_counters"]), np.int32)

    before = np.zeros((1, len(sensors)), bool)
    with open(log, encoding="utf-8", newline="") as file:  # noqa: PTH123
        for k, row in enumerate(csv.DictReader(file)):
            signals = np.array([[float(row[name] or "nan") for name in names]], np.float32)
            residual, alarm, state, counters = session.run(
                ["residual", "alarm", "next_state", "next_counters"],
                {"signals": signals, "state": state, "counters": counters},
            )
            for i in np.flatnonzero(alarm != before):
                event = f"failed, off by {residual[0, i]:.3g}" if alarm[0, i] else "healed"
                print(f"{k * float(metadata['sample_time']):g} s: {sensors[i]} {event}")
            before = alarm


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
