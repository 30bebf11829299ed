"""Writes the logs of a simulated oil pump that docs/guide.md works with, into the folder `logs`."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

SAMPLE_TIME, SAMPLES = 0.1, 6000
TIME = np.arange(SAMPLES) / 10


def lagged(values: np.ndarray, seconds: float) -> np.ndarray:
    pole = np.exp(-SAMPLE_TIME / seconds)
    return values[0] + lfilter([1 - pole], [1, -pole], values - values[0])


def pump(seed: int, viscosity: np.ndarray | float = 1.0) -> pd.DataFrame:
    """Ten minutes, with a new speed and valve position every few seconds."""
    rng = np.random.default_rng(seed)
    speed = lagged(rng.uniform(1000, 3000, SAMPLES // 50).repeat(50), 1.0)
    valve = lagged(rng.uniform(30, 90, SAMPLES // 75).repeat(75), 0.5)
    pressure = lagged(viscosity * speed / (5 * valve + 200), 0.8)
    flow = lagged(speed / 100 * valve / (valve + 20), 0.4)
    return pd.DataFrame(
        {
            "time [s]": TIME,
            "speed [rpm]": speed,
            "valve [%]": valve,
            "pressure [bar]": pressure + rng.normal(0, 0.03, SAMPLES),
            "flow [l/min]": flow + rng.normal(0, 0.1, SAMPLES),
        }
    )


logs = {"monday": pump(1), "tuesday": pump(2), "wednesday": pump(3), "faulty": pump(4)}
logs["faulty"].loc[TIME >= 200, "flow [l/min]"] *= 0.85
logs["cold_oil"] = pump(5, viscosity=1 + 0.12 * np.exp(-(((TIME - 300) / 40) ** 2)))
logs["other_pump"] = pump(6)
logs["other_pump"]["flow [l/min]"] += 2.0

Path("logs").mkdir(exist_ok=True)
for name, log in logs.items():
    log.to_csv(f"logs/{name}.csv", index=False, float_format="%.5g")
