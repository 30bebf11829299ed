"""The plant runs with the compiled monitor. A sensor fails, and its corrected reading takes over.

Usage: python plant_in_the_loop.py BANK, with the bank from train_and_export.py or `renfdi demo`.
"""

import sys

import numpy as np

from renfdi_codegen.monitor import Monitor
from renfdi_train import RollPlane
from renfdi_train.plant import SAMPLE_TIME, random_road

ONSET, BIAS = 15.0, 0.03  # s, m

monitor = Monitor(sys.argv[1], backend="c", sample_time=SAMPLE_TIME)
plant, road, state = RollPlane(), random_road(np.random.default_rng(1)), np.zeros(8)

print("time   true y1  measured      used  alarm")
for time in np.arange(0, 25, SAMPLE_TIME):
    (u1, u2), (y1, y2, y3, y4) = road(time), plant.sensors(state)
    measured = y1 + BIAS * (time >= ONSET)

    out = monitor.step({"u1": u1, "u2": u2, "y1": measured, "y2": y2, "y3": y3, "y4": y4})
    used = out.corrected[0] if out.alarm[0] else measured

    if time % 1 == 0:
        print(f"{time:4.0f} {y1:9.4f} {measured:9.4f} {used:9.4f} {out.alarm[0]:6d}")
    state = plant.advance(state, road, time)
