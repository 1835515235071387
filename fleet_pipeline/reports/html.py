"""A page as one HTML file that needs nothing else."""

import base64
import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined, Template

from fleet_pipeline.core.digest import code_version, digest
from fleet_pipeline.reports.document import Frame, Page
from fleet_pipeline.reports.style import NO_DATA

_TEMPLATES = Path(__file__).parent / "templates"


def render(page: Page, frame: Frame) -> str:
    return _template().render(page=page, frame=frame)


@cache
def design_version() -> str:
    """Changes with the code or the templates."""
    return digest(code_version(), [file.read_bytes() for file in sorted(_TEMPLATES.iterdir())])


@cache
def _template() -> Template:
    script = (_TEMPLATES / "page.js").read_text(encoding="utf-8")
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "css": (_TEMPLATES / "page.css").read_text(encoding="utf-8"),
        "script": script,
        "script_sha256": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "NO_DATA": NO_DATA,
    }
    # Compiling the template takes longer than all else in writing the fleet's page.
    with suppress(OSError, RuntimeError):
        compiled = FileSystemBytecodeCache(pattern=f"fleet-{design_version()}-%s.cache")
        return environment.overlay(bytecode_cache=compiled).get_template("page.html")
    return environment.get_template("page.html")
