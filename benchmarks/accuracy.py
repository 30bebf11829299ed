"""How well the residuals estimate injected faults: python -m benchmarks.accuracy --data DIR"""

from collections.abc import Callable

import numpy as np

from benchmarks.cases import (
    Cases,
    command_line,
    print_training,
    simulated_runs,
    spread,
)
from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.reference.rollout import Filters
from renfdi_train.evaluation import baseline
from renfdi_train.faults import Multisines

Residuals = Callable[[Array], Array]  # From signals (runs, T, n) to residuals (runs, T, m).

SCENARIOS = {"y1": (0,), "y2": (1,), "y1 and y2": (0, 1), "y3": (2,), "y4": (3,)}
ROLL_PLANE_TARGETS = 0.002, 0.002, 0.008, 0.008
TABLE_I = {
    "y1": (0.0080, 0.0080, 0.0047, 0.0041),
    "y2": (0.0072, 0.0089, 0.0047, 0.0041),
    "y1 and y2": (0.0080, 0.0089, 0.0047, 0.0041),
}
ONSET = 30  # samples


def residuals_of(bank: Bank) -> Residuals:
    return lambda signals: Filters(bank.filters).run(signals - [c.offset for c in bank.channels])


def scenario_errors(residuals: Residuals, signals: Array, fault: Array) -> Array:
    """(scenario, filter): the mean over runs of the RMSE. `fault` is (runs, T, 1 or 4)."""
    errors = []
    for faulty in SCENARIOS.values():
        added = fault * np.isin(range(4), faulty) * (np.arange(fault.shape[1]) >= ONSET)[:, None]
        miss = residuals(signals + np.pad(added, [(0, 0), (0, 0), (2, 0)])) - added
        errors.append(np.sqrt((miss**2).mean(axis=1)).mean(axis=0))
    return np.array(errors)


def roll_plane_errors(cases: Cases, residuals: Residuals) -> Array:
    test = np.load(cases.data / "roll_plane/test.npz")
    return scenario_errors(residuals, test["signals"].astype(float), test["fault"][..., None])


def race_car_ratios(cases: Cases, bank: Bank, residuals: Residuals) -> Array:
    """For each sensor, the worst RMSE over the scenarios, as a share of the baseline's."""
    train, test = (cases.log(bank, f"race_car/{name}.csv")[1] for name in ("train", "test"))
    added = np.zeros((4, *test.shape))
    for i in range(3):
        added[1 + i, len(test) // 2 :, 2 + i] = 0.5 * train[:, 2 + i].std()
    linear = baseline.fit([train], 2, bank.sample_time)

    def worst(found: Array) -> Array:
        miss = (found - added[..., 2:])[:, round(2 / bank.sample_time) :]
        return np.sqrt((miss**2).mean(axis=1)).max(axis=0)

    theirs = np.array([baseline.residuals(linear, signals) for signals in test + added])
    return worst(residuals(test + added)) / worst(theirs)


def roll_plane(cases: Cases) -> None:
    banks = [cases.bank("roll_plane", seed) for seed in cases.seeds]
    errors = np.array([roll_plane_errors(cases, residuals_of(bank)) for bank in banks])
    print(f"{'faulty':10}" + "".join(f"{f'filter {i + 1}':>20}" for i in range(4)))
    for k, scenario in enumerate(SCENARIOS):
        print(f"{scenario:10}" + "".join(f"{spread(e, '.5f'):>20}" for e in errors[:, k].T))
    print(f"{'target':10}" + "".join(f"{target:20.5f}" for target in ROLL_PLANE_TARGETS))
    met = errors.max(axis=0) <= ROLL_PLANE_TARGETS
    print(f"cells met by every seed: {met.sum()} of {met.size}")
    print_training(banks)


def race_car(cases: Cases) -> None:
    banks = [cases.bank("race_car", seed) for seed in cases.seeds]
    ratios = np.array([race_car_ratios(cases, bank, residuals_of(bank)) for bank in banks])
    for sensor, ratio in zip(banks[0].sensors, ratios.T, strict=True):
        print(f"{sensor.name:22}{spread(ratio, '.3f')} of the baseline's error")
    print(
        f"{'geometric mean':22}{spread(np.exp(np.log(ratios).mean(axis=1)), '.3f')} (target: 0.5)"
    )
    print_training(banks)


def paper(cases: Cases) -> None:
    signals, rng = simulated_runs(1000, 0), np.random.default_rng(0)
    fault = 0.1 * Multisines.random(rng, (1000, 4), (0.3, 2.5)).at(np.arange(81) / 4).mT
    banks = [cases.bank("paper", seed) for seed in cases.seeds]
    errors = np.array([scenario_errors(residuals_of(bank), signals, fault) for bank in banks])
    print(f"{'faulty':10}" + "".join(f"{f'filter {i + 1} (Table I)':>27}" for i in range(4)))
    for scenario, row in zip(SCENARIOS, errors.swapaxes(0, 1), strict=True):
        published = [f"({cell:.4f})" for cell in TABLE_I.get(scenario, ())] or [" " * 8] * 4
        cells = (f"{spread(e, '.4f')} {p}" for e, p in zip(row.T, published, strict=True))
        print(f"{scenario:10}" + "".join(f"{cell:>27}" for cell in cells))
    met = errors[:, :3].max(axis=0) <= list(TABLE_I.values())
    print(f"cells matched or beaten by every seed: {met.sum()} of {met.size}")
    blind = scenario_errors(lambda x: np.zeros((*x.shape[:2], 4)), signals, fault)[3, 2]
    print(f"a filter that always answers 0 scores {blind:.4f} on its own sensor's fault")
    print_training(banks)


if __name__ == "__main__":
    command_line(__doc__, {"roll_plane": roll_plane, "race_car": race_car, "paper": paper})
