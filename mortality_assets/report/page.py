"""The report as one HTML file, which needs no network."""

import re
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from mortality_assets.report import vega
from mortality_assets.report.blocks import Figure, Report
from mortality_assets.report.charts import specification
from mortality_assets.report.fields import as_day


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
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

    def specifications(figure: Figure) -> list[dict[str, Any]]:
        beside = figure.charts if figure.same_scale and len(figure.charts) > 1 else ()
        return [specification(chart, simulated=report.simulated, beside=beside) for chart in figure.charts]

    return templates.get_template("page.html").render(
        report=report,
        specifications=specifications,
        vega=lambda: Markup(vega.script()),
        version=version("mortality-assets"),
    )


def _prose(words: str) -> Markup:
    """Escaped text, with what stands in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(words))))
