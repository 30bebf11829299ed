"""The cost that `train` states, beside that of the builds: python -m benchmarks.cost BANK...

It tries the banks with parts of their decision layers left out, and random banks of many shapes.
With --prices it also prints the lowest prices for `codegen/c/cost.py` that cover them all. It needs
arm-none-eabi-gcc and qemu-system-arm.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import linprog

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.decision import Part
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.c import emit_c
from renfdi_codegen.c.cost import Cost, code, cost, table_bytes, work
from renfdi_codegen.verification.cortex_m import emulate
from renfdi_codegen.verification.probes import probes
from tests.banks import random_bank, with_rates
from tests.decisions import without

SPARE_BYTES = 24
SPARE_INSTRUCTIONS = 1.05  # Other signals may find a longer way through a step.
# Some amounts go together in these banks, and one must not be made to pay for another.
LEAST = {
    "novelty": 100,
    "inputs": 100,
    "cross": 60,
    "conditions": 50,
    "rates": 50,
    "signals with allowances": 30,
    "signals beside rates": 6,
}
LEAST |= {"multiply-adds": 2, "neurons": 12, "parity links": 8, "other links": 7, "always": 100}
LEAST |= {"coordinates of prototypes": 4, "signals from 6 to 12": 50}
SHED = [], ["INPUTS"], ["INPUTS", "NOVELTY"], ["INPUTS", "NOVELTY", "ACTIVITY"]  # By a budget.


def measured(bank: Bank) -> Cost:
    signals = [each for several in probes(bank).values() for each in several]
    size, speed = (
        emulate(
            emit_c(bank, "m", optimize=goal),
            "m",
            stretches,
            n_sensors=len(bank.sensors),
            core="cortex-m4",
            flags=(level, "-ffreestanding"),
        )[1]
        for goal, level, stretches in (("size", "-Os", [signals[0][:1]]), ("speed", "-O2", signals))
    )
    return Cost(size.flash, speed.instructions)


def variants(banks: list[Bank], count: int) -> list[Bank]:
    rng, found = np.random.default_rng(0), []
    for bank in banks:
        found += [without(bank, *parts) for parts in SHED]
    for seed in range(count):
        inputs, sensors = int(rng.choice([0, 1, 2, 4, 9])), int(rng.choice([1, 2, 3, 5, 12]))
        states, neurons = [(1, 0), (1, 2), (2, 4), (3, 4), (7, 8)][rng.integers(5)]
        activation = "relu" if seed % 5 == 0 else "tanh"
        shape = {"states": states, "neurons": neurons, "activation": activation}
        bank = random_bank(seed, inputs=inputs, sensors=sensors, **shape)
        bank = with_rates(bank) if seed % 4 == 3 else bank
        found.append(without(bank, *(part.name for part in Part if rng.random() < 0.4)))
    return found


def prices(amounts: list[dict[str, float]], taken: np.ndarray, totals: np.ndarray) -> dict:
    table = np.array([list(each.values()) for each in amounts], float)
    excess = (table / totals[:, None] ** 2).sum(axis=0) * 1e6  # It matters most in a small bank.
    bounds = [(LEAST.get(name, 0), None) for name in amounts[0]]
    best = linprog(excess, A_ub=-table, b_ub=-taken, bounds=bounds).x
    return dict(zip(amounts[0], (np.ceil(best * 10 - 1e-6).clip(0) / 10).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("banks", nargs="*", metavar="BANK")
    parser.add_argument("--random", type=int, default=60, metavar="N")
    parser.add_argument("--prices", action="store_true")
    arguments = parser.parse_args()
    banks = variants([load_bank(path) for path in arguments.banks], arguments.random)
    with ProcessPoolExecutor() as pool:
        flash, instructions = taken = np.transpose(list(pool.map(measured, banks)))
    if arguments.prices:
        in_code = flash - [table_bytes(bank) for bank in banks] + SPARE_BYTES
        print("CODE_BYTES =", prices(list(map(code, banks)), in_code, flash))
        most = SPARE_INSTRUCTIONS * instructions
        print("INSTRUCTIONS =", prices(list(map(work, banks)), most, instructions))
    for name, ratios in zip(
        Cost._fields, np.transpose(list(map(cost, banks))) / taken, strict=True
    ):
        least, median, most = np.quantile(ratios, [0, 0.5, 1])
        print(f"{name}, stated over measured: {least:.3f}, median {median:.3f}, to {most:.3f}")


if __name__ == "__main__":
    main()
