"""Detection, isolation and false alarms: python -m benchmarks.alarms --data DIR"""

from functools import partial

import numpy as np

from benchmarks.cases import Cases, command_line, from_start, print_training, simulated_runs, spread
from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference import Outputs
from renfdi_train.settings import AlarmSettings

ENGINE_RUNS = {"pic_110": 0, "pim_080": 1, "waf_110": 2}  # The faulty sensor of each.
PRESSURES = "ambient_pressure", "Intercooler_pressure", "intake_manifold_pressure"


def alarms(out: Outputs) -> Array:
    """The sensors', and then the inputs'."""
    return np.hstack([out.alarm, out.input_alarm])


def only(alarm: Array, sensor: int) -> Array:
    return (alarm == (np.arange(alarm.shape[1]) == sensor)).all(axis=1)


def engine_figures(cases: Cases, bank: Bank, seed: int) -> dict[str, float]:
    monitor, figures = Monitor(bank), {}
    for run, sensor in {**ENGINE_RUNS, "iml_6mm": None}.items():
        time, signals = cases.log(bank, f"engine/wltp_f_{run}.csv")
        scored = (time >= 140) & ~((time >= 1285) & (time <= 1350))
        out = from_start(monitor, signals)
        if sensor is not None:
            figures[f"right alarm alone, {run}"] = only(alarms(out), sensor)[scored].mean()
        else:
            for channel, alarm in zip(bank.sensors, out.alarm.T, strict=True):
                figures[f"leak: alarm on {channel.name}"] = alarm[scored].mean()
            figures["leak: unexplained"] = out.unexplained[scored].mean()

    time, healthy = cases.log(bank, "engine/wltp_NF.csv")
    (stretch,) = cases.dataset("engine", seed)[0].stretches
    moves = np.isin([channel.name for channel in bank.channels], PRESSURES)
    for shift in 0, 2000, -2000:
        alarm = alarms(from_start(monitor, healthy + shift * moves)).any(axis=1)
        figures[f"false alarms in one fold, {shift:+} Pa (target: 1)"] = alarm[
            stretch.fold == 0
        ].mean()
    for i, sensor in enumerate(bank.sensors):
        for gain in 0.95, 1.05:
            signals = healthy.copy()
            signals[time >= 120, len(bank.inputs) + i] *= gain
            right = only(alarms(from_start(monitor, signals)), i)[time >= 140].mean()
            figures[f"right alarm alone, {sensor.name} x {gain} injected"] = right
    return figures


def engine(cases: Cases, case: str = "engine") -> None:
    banks = [cases.bank(case, seed) for seed in cases.seeds]
    figures = [engine_figures(cases, bank, seed) for seed, bank in enumerate(banks)]
    for name in figures[0]:
        values, worst = [100 * f[name] for f in figures], np.min if "right" in name else np.max
        print(f"{name:62}{spread(values, '5.1f', worst=worst)} % of samples")
    print_training(banks)


def isolated_share(bank: Bank, signals: Array, sensor: int) -> float:
    """Of biases of half a deviation, of either sign and from each second on: those that raise
    their sensor's alarm, and no other, within 2 s."""
    monitor, second, found = Monitor(bank), round(1 / bank.sample_time), []
    bias = 0.5 * bank.sensors[sensor].scale * np.eye(len(bank.channels))[len(bank.inputs) + sensor]
    monitor.run(signals[: 2 * second])
    for onset in range(2 * second, len(signals) - 2 * second, second):
        healthy = monitor.state
        for sign in 1, -1:
            alarm = alarms(monitor.run(signals[onset : onset + 2 * second] + sign * bias))
            found.append(only(alarm.any(axis=0, keepdims=True), sensor)[0])
            monitor.state = healthy
        monitor.run(signals[onset : onset + second])
    return float(np.mean(found))


def race_car(cases: Cases) -> None:
    banks = [cases.bank("race_car", seed) for seed in cases.seeds]
    _, test = cases.log(banks[0], "race_car/test.csv")
    false = [alarms(Monitor(bank).run(test)).any(axis=1).sum() for bank in banks]
    print(f"healthy samples in alarm: {spread(false, '.0f')} (target: 0)")
    for i, sensor in enumerate(banks[0].sensors):
        shares = [100 * isolated_share(bank, test, i) for bank in banks]
        print(f"{sensor.name:22}isolated within 2 s: {spread(shares, '.1f', worst=np.min)} %")
    errors, shares = np.transpose([stand_in_figures(bank, test) for bank in banks])
    print(f"at 0, NaN or 20 deviations, stand-in off by {spread(errors, '.2f')} (target: 0.35)")
    print(f"and its alarm on for {spread(100 * shares, '.1f', worst=np.min)} % (target: 95)")


def stand_in_figures(bank: Bank, healthy: Array) -> tuple[float, float]:
    """From 5 s after an onset at 10 s: the largest RMS error of `corrected`, in standard
    deviations, and the least share of the time in alarm."""
    monitor, onset, errors, shares = Monitor(bank), round(10 / bank.sample_time), [], []
    for i, sensor in enumerate(bank.sensors):
        for reading in 0, np.nan, sensor.offset + 20 * sensor.scale:
            signals, j = healthy.copy(), len(bank.inputs) + i
            signals[onset:, j] = reading
            out, after = from_start(monitor, signals), slice(onset + onset // 2, None)
            errors.append(
                np.sqrt(np.mean((out.corrected[:, i] - healthy[:, j])[after] ** 2)) / sensor.scale
            )
            shares.append(out.alarm[after, i].mean())
    return max(errors), min(shares)


def plant(cases: Cases) -> None:
    banks, runs = [cases.bank("plant", seed) for seed in cases.seeds], simulated_runs(1000, 0)
    rates, shares = [], []
    for bank in banks:
        monitor = Monitor(bank)
        outputs = [from_start(monitor, run) for run in runs]
        raised = sum(np.diff(o.alarm.astype(int), axis=0, prepend=0).clip(0).sum() for o in outputs)
        judged = np.mean([o.verdict != 0 for o in outputs])
        rates.append(raised / (judged * runs[..., 0].size * bank.sample_time / 3600))
        shares.append(100 * judged)
    asked = AlarmSettings().per_hour(banks[0].sample_time)
    print(f"false alarms an hour of judged time: {spread(rates, '.2f')} (asked for: {asked:.2g})")
    print(f"samples judged: {spread(shares, '.0f', worst=np.min)} %")
    print_training(banks)


if __name__ == "__main__":
    command_line(
        __doc__,
        {
            "engine": engine,
            "engine_defaults": partial(engine, case="engine_defaults"),
            "race_car": race_car,
            "plant": plant,
        },
    )
