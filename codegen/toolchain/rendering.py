"""The one Jinja environment through which every emitted text passes."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

environment = Environment(
    loader=PackageLoader("renfdi_codegen.templates", ""),
    undefined=StrictUndefined,
    autoescape=lambda template: template is not None and template.endswith(".xml.j2"),
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, /, **context: Any) -> str:
    """Fill a file of templates/, such as "name.h.j2". Values are escaped in `*.xml.j2` only."""
    return environment.get_template(template).render(context)
