"""The formats of the bank, by version: the one place that chooses among them."""

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.errors import InputError
from renfdi_codegen.format.current import CURRENT
from renfdi_codegen.format.record import Format
from renfdi_codegen.legacy.format_v1 import FORMAT_V1
from renfdi_codegen.legacy.format_v2 import FORMAT_V2

FORMATS = {each.version: each for each in (FORMAT_V1, FORMAT_V2, CURRENT)}


def format_of(bank: Bank) -> Format:
    return FORMATS[bank.version]


def current_decision(bank: Bank, to: str) -> Decision:
    """For what only today's decision layer can do."""
    if not isinstance(bank.decision, Decision):
        raise InputError(
            f"a bank of format {bank.version} cannot {to}. Upgrade it with "
            "`renfdi calibrate BANK LOG... --out NEW`, on healthy logs."
        )
    return bank.decision
