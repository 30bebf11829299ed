"""The monitor's two files, and what an integrator needs beside them."""

from renfdi_codegen.bank import Bank
from renfdi_codegen.c import a2l
from renfdi_codegen.c.emit import Arithmetic, Optimize, render_monitor, template_context
from renfdi_codegen.c.selftest import vectors
from renfdi_codegen.toolchain.rendering import render


def emit_package(
    bank: Bank, name: str, *, arithmetic: Arithmetic = "float32", optimize: Optimize = "speed"
) -> dict[str, bytes]:
    context = template_context(bank, name, arithmetic, optimize)
    fixed = context["fixed"]
    texts = {
        **render_monitor(context),
        f"{name}_example.c": render("name_example.c.j2", **context),
        f"{name}_selftest.c": render("name_selftest.c.j2", **context, vectors=vectors(bank, fixed)),
        f"{name}.a2l": render(
            "name.a2l.j2",
            **context,
            **a2l.template_context(bank, name, context["calibration"], fixed),
        ),
        "CMakeLists.txt": render("CMakeLists.txt.j2"),
    }
    return {file: text.encode("ascii") for file, text in texts.items()}
