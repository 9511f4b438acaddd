"""The gallery as one HTML file, which needs no network."""

import re
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from mortality_assets.gallery.compose import Gallery, Shown
from mortality_assets.report import vega
from mortality_assets.report.charts import specification
from mortality_assets.report.fields import as_day


def render(gallery: Gallery) -> str:
    """The page, in the report's style. Everything that comes from the database is escaped."""
    loader = ChoiceLoader([PackageLoader(f"mortality_assets.{package}") for package in ("gallery", "report")])
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.filters |= {"day": as_day, "with_code": _with_code}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

    def specifications(shown: Shown) -> list[dict[str, Any]]:
        return [
            specification(chart, simulated=gallery.simulated, beside=charts if len(charts) > 1 else ())
            for charts in shown.drawings
            for chart in charts
        ]

    page = templates.get_template("gallery.html")
    return page.render(gallery=gallery, specifications=specifications, vega=Markup(vega.script()))


def _with_code(words: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(words))))
