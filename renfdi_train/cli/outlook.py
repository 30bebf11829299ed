"""What `train` and `calibrate` say of the alarms, and of their cost."""

from typing import TYPE_CHECKING

from renfdi_train.cli.console import results
from renfdi_train.cli.tables import table
from renfdi_train.wording import NOTHING, duration, number, percent, quantity

if TYPE_CHECKING:
    from renfdi_codegen.bank import Bank

OFFSETS = (
    "Sensor",
    "Offset",
    "In standard\ndeviations",
    "Typically\nafter",
    "Change",
    "Time\njudged",
)
TOLERANCES = "Sensor", "Share of the offset", "Most of it from"


def print_outlook(bank: "Bank") -> None:
    from renfdi_codegen.c.cost import cost
    from renfdi_codegen.c.emit import state_bytes
    from renfdi_train.calibration.weaknesses import look_alikes, outlooks

    found, offsets, limits = outlooks(bank), [], []
    for sensor, each in zip(bank.sensors, found.values(), strict=True):
        size = each.smallest_fault
        deviations = number(size / sensor.scale, 2) if size else NOTHING
        cells = quantity(size, sensor.unit), deviations, duration(each.delay)
        change = quantity(each.smallest_change, sensor.unit)
        offsets.append((sensor.name, *cells, change, percent(each.judged_share)))
        if each.largest_tolerance:
            share = percent(min(each.tolerance_share, 1))
            limits.append((sensor.name, share, each.largest_tolerance))
    window = duration(next(iter(found.values())).window)
    results.print("", table("On unseen data, the smallest offset caught", OFFSETS, offsets), "")
    results.print(
        "Offset: a sensor does not pass while this could be hidden, even from the start.",
        f"Change: a step that sets in while running, and is caught within {window}.\n",
        sep="\n",
    )
    if limits:
        results.print(table("What the tolerances cost", TOLERANCES, limits), "")
        results.print(
            "State the data sheets' figures under [signal], for `renfdi calibrate --config`.",
            "For a single test bench, give --no-tolerances.\n",
            sep="\n",
        )
    for pair in look_alikes(bank):
        results.print(str(pair), soft_wrap=True)
    flash, instructions = cost(bank)
    results.print(
        f"On a Cortex-M4F: up to {flash} bytes of flash if built for size, {instructions} "
        f"instructions a step if built for speed, and {state_bytes(bank)} bytes of state.",
        soft_wrap=True,
    )


def print_differences(old: "Bank", new: "Bank") -> None:
    from renfdi_train.calibration.comparison import differences

    found = differences(old, new)
    rows = [
        row
        for sensor, its in found.items()
        if its
        for row in [(sensor,), *((f"  {what}", *figures) for what, *figures in its)]
    ]
    if rows:
        results.print(table("What changes for each sensor", ("", "Before", "After"), rows), "")
        results.print("The smallest offset and change are estimates. `evaluate` measures them.")
    if (before := old.decision.max_faults) != (after := new.decision.max_faults):
        results.print(f"max_faults was {before}, and is now {after}.")
    if same := [sensor for sensor, its in found.items() if not its]:
        results.print(f"As before: {', '.join(same)}.", soft_wrap=True)
