"""Renders a Jinja template with its style and scripts inlined, and writes the file."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from controller.reporting.statement import format_mbit
from controller.results.writing import REPORT_FILE, write_atomically
from controller.system.version import installed_version
from topologies.errors import InputError
from topologies.wording import counted, printable

_PACKAGE = "controller.reporting.html"


def render_page(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        figure=_figure, counted=counted, printable=printable, mbit=format_mbit
    )
    environment.globals.update(inline=_inline, mecbed_version=installed_version("mecbed"))
    return environment.get_template(template).render(values)


def write_page(page: str, folder: Path) -> Path:
    file = folder / REPORT_FILE
    try:
        write_atomically(file, page.encode(errors="backslashreplace"))
    except OSError as error:
        fix = "Make the folder writable, or copy it and run `ctl report` on the copy."
        raise InputError(f"cannot write it ({error.strerror})", fix, str(file)) from error
    return file


def _inline(name: str) -> Markup:
    return Markup((files(_PACKAGE) / "static" / name).read_text(encoding="utf-8"))


def _figure(value: float | None, form: str) -> str:
    return "\N{EN DASH}" if value is None else format(value, form)
