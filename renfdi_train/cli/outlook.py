"""What `train` and `calibrate` say of the alarms, and of their cost."""

from typing import TYPE_CHECKING

from renfdi_train.cli.console import results
from renfdi_train.cli.tables import table
from renfdi_train.wording import NOTHING, duration, number, percent, quantity

if TYPE_CHECKING:
    from renfdi_codegen.bank import Bank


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
            limits.append((sensor.name, percent(each.tolerance_share), each.largest_tolerance))
    window = duration(next(iter(found.values())).window)
    title = "On unseen data, the smallest offset caught. No sensor passes while it could be hidden"
    columns = ["Sensor", "Offset", "In standard\ndeviations", "Typically\nafter"]
    columns += [f"As a change,\nin {window}", "Time\njudged"]
    results.print("", table(title, columns, offsets), "")
    if limits:
        title = "The tolerances' share of that offset, and the setting in [signal] that adds most"
        results.print(table(title, ("Sensor", "Share", "Tolerance"), limits), "")
    for pair in look_alikes(bank):
        results.print(str(pair), soft_wrap=True)
    flash, instructions = cost(bank)
    results.print(
        f"On a Cortex-M4F: up to {flash} bytes of flash if built for size, {instructions} "
        f"instructions a step if built for speed, and {state_bytes(bank)} bytes of state.",
        soft_wrap=True,
    )
