"""`renfdi certify`"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from renfdi_train.cli.console import results
from renfdi_train.wording import percent

if TYPE_CHECKING:
    from renfdi_codegen.bank import Bank
    from renfdi_codegen.guarantees import Guarantee

PREMISES = (
    "A flag is any alarm, or `unexplained`. It is sure for an offset that begins after the start\n"
    "and lasts, while the sensor's samples are usable, and would be free of spikes without it.\n"
    "In the ECU, a lower reach, smoothing, count_step or slew voids it, as does a higher\n"
    "doubt_limit."
)
# Of a promise without a threshold, which is that of format 2.
ASSUMPTIONS = (
    "A flag is any alarm, or `unexplained`. It is sure for an offset that begins after the start\n"
    "and lasts, while the sensor is enabled and warmed up, all samples are usable, the signals\n"
    "and their predictions would be in range without it, and `out_of_range` has stayed off."
)


def certify(
    bank: Annotated[Path, typer.Argument(metavar="BANK")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Recheck every filter's stability and gains, exactly, on the numbers that ship."""
    from renfdi_codegen import guarantees
    from renfdi_codegen.bank_file import load_bank

    loaded = load_bank(bank)
    found = guarantees.certify(loaded)
    certified = all(guarantee.holds for guarantee in found)
    if as_json:
        units = {channel.name: channel.unit for channel in loaded.channels}
        document = {"certified": certified, "units": units, "filters": [asdict(g) for g in found]}
        typer.echo(json.dumps(document, indent=2))
    else:
        for guarantee in found:
            results.print("\n".join(_lines(guarantee, loaded)) + "\n", soft_wrap=True)
        results.print(
            "All filters are certified. Gains are l2 bounds in exact arithmetic, for a change in\n"
            "one signal with the others unchanged; in a closed loop a fault moves those too.\n"
            "They hold for changes after the last sample from which the filters start."
            if certified
            else f"NOT CERTIFIED. Restore {bank} from a copy, or train again.",
            soft_wrap=True,
        )
        if certified and (promise := next((g.promise for g in found if g.promise), None)):
            results.print(PREMISES if promise.threshold else ASSUMPTIONS, soft_wrap=True)
    if not certified:
        raise typer.Exit(1)


def _lines(guarantee: "Guarantee", bank: "Bank") -> list[str]:
    from renfdi_codegen.guarantees import bound
    from renfdi_train.calibration.weaknesses import promise_share

    if guarantee.state_bound is None:
        return [f"{guarantee.sensor}: FAILED, as {guarantee.objection}"]
    units = {channel.name: channel.unit or "unit" for channel in bank.channels}
    lower, unit = guarantee.min_own_gain, units[guarantee.sensor]
    rows = {
        "contraction rate": f"<= {bound(guarantee.contraction_rate, digits=6)} a sample",
        "settling time to 1 %": f"<= {bound(guarantee.settling_time)} s",
        "state, for signals in range": f"<= {bound(guarantee.state_bound)}",
        "own-fault gain": "no lower bound" if lower is None else f">= {bound(lower, lower=True)}",
    }
    if guarantee.start_forgotten:
        rows["a fault there at the start"] = (
            f"shows to 90 % after {bound(guarantee.start_forgotten)} s"
        )
    if (promise := guarantee.promise) and promise.threshold:
        rows["offset sure to raise a flag"] = (
            f">= {bound(promise.offset)} {unit}, within {bound(promise.within)} s"
        )
        rows["  while"] = f"promise_threshold <= {bound(promise.threshold, lower=True)} {unit}"
        rows["  and"] = "the healthy signal would pass the residual test"
        if (share := promise_share(bank, guarantee.sensor)) is not None:
            rows["  which held for"] = f"{percent(share)} of the held-out time"
    elif promise:
        rows["offset sure to raise a flag"] = (
            f">= {bound(promise.offset)} {unit}, within {bound(promise.within)} s, if the healthy "
            f"error is within {bound(promise.healthy_misfit, lower=True)} {unit}"
        )
    elif guarantee.unmet_premise:
        rows["offset sure to raise a flag"] = f"NONE, as {guarantee.unmet_premise}"
    for name, gain in guarantee.gains.items():
        if gain > 0:
            rows[f"gain from {name}"] = f"<= {bound(gain)} {unit} per {units[name]}"
    if unread := [name for name, gain in guarantee.gains.items() if gain == 0]:
        rows["gain of 0 from"] = ", ".join(unread)
    width = max(map(len, rows))
    note = "" if guarantee.predictable else "; NOT PREDICTABLE by its filter"
    return [
        f"{guarantee.sensor}: certified, {guarantee.form} form{note}",
        *(f"  {label:{width}}  {value}" for label, value in rows.items()),
    ]
