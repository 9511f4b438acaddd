"""Ways to read a report in tests."""

import re
from contextlib import contextmanager
from datetime import date

from mortality_assets.engine.nodes import tables
from mortality_assets.report.blocks import Tiles
from mortality_assets_tests.servers import browser_page

ODD_NAMES = (
    "</script><script>window.ran = true</script>",
    '=HYPERLINK("http://127.0.0.1/", "x")',
    "<img src=x onerror='window.ran = true'> {{ 7 * 7 }} <!--",
    "{=1+1}",
)
FITS = "() => document.documentElement.scrollWidth <= innerWidth"
ODD_RELEASE = date(2020, 6, 5)
OWN_RELEASES = (date(2023, 3, 8), date(2023, 7, 5))
ODD_TABLES = [
    table
    for table in tables().values()
    if table.group in ("excess", "completion", "life_tables", "states")
    or table.name in ("weekly_deaths", "nowcast_backtest")
]


def blocks(report, kind, key=None):
    sections = [section for section in report.sections if key in (None, section.key)]
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]


def tiles(report):
    return {tile.field.name: tile for block in blocks(report, Tiles) for tile in block.tiles}


def figures(page, selector):
    text = page.inner_text(selector).replace("\N{MINUS SIGN}", "-").replace("95% interval", "")
    return [float(number.replace(",", "")) for number in re.findall(r"[-+]?\d[\d,]*\.?\d*", text)]


@contextmanager
def opened(path, **options):
    """The page with its charts drawn. It must ask for nothing but itself, and log no error or warning."""
    with browser_page(**options) as page:
        requests, problems = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda line: problems.append(line.text) if line.type in ("error", "warning") else None)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(path.as_uri())
        page.eval_on_selector_all("details.paper", "all => all.forEach(section => { section.open = true; })")
        while not problems and page.locator(".chart:not([data-drawn])").count():
            page.wait_for_timeout(100)
        assert problems == []
        yield page
        assert requests == [path.as_uri()]
        assert problems == []
