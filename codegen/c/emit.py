"""From a bank to NAME.h and NAME.c."""

from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.c import syntax
from renfdi_codegen.c.constants import Constants
from renfdi_codegen.c.fixed import quantise
from renfdi_codegen.c.layout import Layout
from renfdi_codegen.c.stages import neuron_room, stages
from renfdi_codegen.errors import InputError, suggestion
from renfdi_codegen.format.identifiers import identifiers
from renfdi_codegen.guarantees import bound, certify
from renfdi_codegen.memory import MemoryStatus, bank_id
from renfdi_codegen.reference.outputs import Kind, Verdict, fields_of
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.rendering import render
from renfdi_codegen.versions import format_of

Arithmetic = Literal["float32", "fixed"]
Optimize = Literal["speed", "size"]


def emit_c(
    bank: Bank, name: str, *, arithmetic: Arithmetic = "float32", optimize: Optimize = "speed"
) -> dict[str, str]:
    """The monitor as two files that need no other: file name to text."""
    return render_monitor(template_context(bank, name, arithmetic, optimize))


def render_monitor(context: dict[str, Any]) -> dict[str, str]:
    filters = context["constants"].filters
    plan: dict[str, Any] = {}
    if context["optimize"] == "size":
        plan = {"layouts": [Layout.of(f) for f in filters]}
    elif not context["fixed"]:
        plan = {"stages": stages(filters), "neuron_room": neuron_room(filters)}
    return {
        f"{context['name']}.h": syntax.aligned(render("name.h.j2", **context)),
        f"{context['name']}.c": render("name.c.j2", **context, **plan),
    }


def template_context(
    bank: Bank, name: str, arithmetic: Arithmetic, optimize: Optimize
) -> dict[str, Any]:
    """What every template of a C export may use."""
    syntax.check_name(name)
    for choice, choices in (arithmetic, get_args(Arithmetic)), (optimize, get_args(Optimize)):
        if choice not in choices:
            raise InputError(f"C cannot be written for {choice!r}. {suggestion(choice, choices)}")
    fixed = quantise(bank) if arithmetic == "fixed" else None
    constants = fixed.constants if fixed else Constants.of(bank)
    words = identifiers(names := [channel.name for channel in bank.channels])
    return {
        "bank": bank,
        "bank_hash": bank_hash(bank),
        "bank_id": bank_id(bank, fixed=bool(fixed)),
        "guarantees": certify(bank),
        "name": name,
        "NAME": name.upper(),
        "arithmetic": arithmetic,
        "optimize": optimize,
        "fixed": fixed,
        "value": "int32_t" if fixed else "float",
        "constants": constants,
        "activations": sorted({f.activation for f in bank.filters if f.weights.n_neurons}),
        "ranges": vars(constants.ranges),
        "layer": format_of(bank).c,
        "calibration": format_of(bank).c.struct(bank, constants.decision),
        "fields": fields_of(bank),
        **{enum.__name__: enum for enum in (Kind, MemoryStatus, Verdict)},
        "lost_samples": format_of(bank).probing.lost_samples,
        "words": words,
        "word_of": dict(zip(names, words, strict=True)),
        "state_words": identifiers([f"{each.signal} {each.word}" for each in bank.states]),
        "stack_bytes": stack_bytes(bank),
        "literal": syntax.literal,
        "literals": syntax.literals,
        "comment": syntax.comment,
        "bound": bound,
        "runtime": partial(syntax.runtime, name=name, parts=bank.parts),
        "nonzero": lambda values: np.flatnonzero(values).tolist(),
    }


def state_bytes(bank: Bank) -> int:
    """The size of `NAME_state_t`, all of whose members take four bytes."""
    states = sum(f.weights.n_states for f in bank.filters)
    rest = sum(part.size for name, part in Reference(bank).initial_state().items() if name != "z")
    return 4 * (states + rest) + format_of(bank).c.extra_state_bytes


def stack_bytes(bank: Bank) -> int:
    """The stack that a header promises: a step's arrays, and room for spills and saved registers.
    It needs no compiler, and `verify` holds a real one to it."""
    n, m = len(bank.channels), len(bank.sensors)
    largest = max(f.weights.n_states + f.weights.n_neurons for f in bank.filters)
    neurons = neuron_room(Constants.of(bank).filters)
    deciding = format_of(bank).c.stack_bytes(n, m) + 4 * n * bool(bank.rates)
    return 64 * -(-(448 + deciding + 12 * largest + 4 * neurons) // 64)
