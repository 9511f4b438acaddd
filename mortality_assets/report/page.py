"""The report as one HTML file, which needs no network."""

import re
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from mortality_assets.report import vega
from mortality_assets.report.blocks import Figure, Gap, Section, Text
from mortality_assets.report.charts import specification
from mortality_assets.report.compose import Report
from mortality_assets.report.fields import as_day
from mortality_assets.report.monitor import payload
from mortality_assets.report.monitor.model import BASELINES


def render(report: Report) -> str:
    """The page. Everything that comes from the database is escaped."""
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"day": as_day, "prose": _prose, "kind": lambda block: type(block).__name__}
    templates.filters["state"] = _state
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False, "ensure_ascii": False}

    def specifications(figure: Figure) -> list[dict[str, Any]]:
        beside = figure.charts if figure.same_scale and len(figure.charts) > 1 else ()
        return [specification(chart, simulated=report.simulated, beside=beside) for chart in figure.charts]

    return templates.get_template("page.html").render(
        report=report,
        specifications=specifications,
        payload=payload.of,
        baselines=BASELINES,
        vega=lambda: Markup(vega.script()),
        version=version("mortality-assets"),
    )


def _state(section: Section) -> str:
    """What a reader should know of a folded section without opening it."""
    if all(isinstance(block, Gap) for block in section.blocks):
        return "not available"
    has_warning = any(isinstance(block, Text) and block.warning for block in section.blocks)
    return "has a warning" if has_warning else ""


def _prose(words: str) -> Markup:
    """Escaped text, with what stands in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(words))))
