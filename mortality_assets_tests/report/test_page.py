"""The page, in a browser."""

import re

import pytest

from mortality_assets.report import page as html
from mortality_assets.report.blocks import Figure, Gap
from mortality_assets.report.compose import compose
from mortality_assets.store.query import query
from mortality_assets_tests.report.reading import FITS, ODD_NAMES, blocks, figures, opened
from mortality_assets_tests.servers import mortality

DRAWINGS = """boxes => boxes.map(box => ({
    marks: [...box.querySelectorAll('.role-mark:is(.mark-line, .mark-symbol, .mark-rect) path')]
        .filter(mark => mark.getAttribute('opacity') !== '0' && mark.getBBox().width > 0).length,
    keys: box.querySelectorAll('.role-legend-label').length,
    units: [...box.querySelectorAll('.role-axis-title')].map(title => title.textContent),
    words: box.textContent,
}))"""


def check_against_the_database(page, home):
    report = compose(home)
    charts = [chart for figure in blocks(report, Figure) for chart in figure.charts]
    for chart, drawing in zip(charts, page.eval_on_selector_all("#papers .chart", DRAWINGS), strict=True):
        assert drawing["marks"] >= len(chart.series), chart.table.title
        assert drawing["keys"] == len(chart.series) * (len(chart.series) > 1), chart.table.title
        assert chart.unit in drawing["units"]
        assert ("SIMULATED" in drawing["words"]) == report.simulated
        assert not re.search("NaN|undefined|null", drawing["words"])
    assert ("SIMULATED" in page.inner_text("body")) == report.simulated
    assert not re.search(r"\b(None|nan|null)\b", page.inner_text("#now") + page.inner_text("#summary"))

    row = query(home, "FROM excess_interval()").row(0, named=True)
    for name, scale, rounding in (("excess", 1, 0.5), ("ae", 100, 0.05)):
        wanted = [scale * row[name + end] for end in ("", "_lower_95", "_upper_95")]
        assert figures(page, f"#{name} .value") + figures(page, f"#{name} .detail") == pytest.approx(
            wanted, abs=rounding
        )
    reported = query(
        home,
        "SELECT sum(deaths)::DOUBLE FROM latest.weekly_deaths WHERE cause = 'all' AND week_end BETWEEN ? AND ?",
        [row["first_week_end"], row["last_week_end"]],
    ).item()
    assert figures(page, "#complete .value") == pytest.approx([100 * reported / row["actual"]], abs=0.05)
    return report


def test_the_sample(sample_home, tmp_path):
    result = mortality(sample_home, "report", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    (path,) = tmp_path.glob("simulated-report-*.html")
    with opened(path, timezone_id="America/Los_Angeles") as page:
        report = check_against_the_database(page, sample_home)
        assert [gap.subject for gap in blocks(report, Gap)] == ["Your own portfolio"]
        assert page.locator("#places figure").count() == 2, "the ranking, and one place's rate over time"
        change = query(sample_home, "SELECT change FROM excess_change()").item()
        assert figures(page, "#change_in_excess .value") == pytest.approx([change], abs=0.5)

        weekly = page.locator("#weeks .chart").first
        assert weekly.locator(".mark-rect.role-mark path:not([opacity='0'])").count() == 2, (
            "the incomplete weeks are shaded"
        )
        weekly.hover(position={"x": weekly.bounding_box()["width"] - 8, "y": 150})
        newest = query(sample_home, "FROM latest.nowcast_totals WHERE cause = 'all' ORDER BY week_end DESC").row(
            0, named=True
        )
        tooltip = page.inner_text("#vg-tooltip-element.visible")
        assert f"{newest['week_end'].day} {newest['week_end']:%b %Y}" in tooltip
        assert f"{newest['reported']:,}" in tooltip

        page.click(".grid button[title^=Texas]")
        texas = query(sample_home, "FROM excess(place := 'Texas', every := 'week')").row(-1, named=True)
        assert figures(page, "#newest_period .value") == pytest.approx([texas["excess"]], abs=0.5)
        assert page.locator(".grid button").count() == 51

        page.emulate_media(media="print")
        page.set_viewport_size({"width": 700, "height": 950})
        page.wait_for_function(FITS)
        assert page.eval_on_selector_all(".table .scroll", "all => all.every(t => t.scrollWidth <= t.clientWidth)")


def test_the_real_data(real_report_home, tmp_path):
    (path := tmp_path / "report.html").write_text(html.render(compose(real_report_home)), encoding="utf-8")
    with opened(path) as page:
        report = check_against_the_database(page, real_report_home)
    undrawn = {section.key for section in report.papers if not blocks(report, Figure, section.key)}
    assert undrawn == {"summary"}


def test_odd_names_stay_text_on_a_phone(odd_home, tmp_path):
    (path := tmp_path / "report.html").write_text(html.render(compose(odd_home)), encoding="utf-8")
    with opened(path, viewport={"width": 360, "height": 740}) as page:
        assert page.evaluate(FITS)
        assert set(page.locator("[data-sheet=Places] td:first-child").all_text_contents()) == set(ODD_NAMES)
        rows = page.locator("#places .chart .mark-rule.role-mark").last.locator("line")
        shown = set()
        for row in rows.all():
            row.evaluate("line => line.scrollIntoView({block: 'center'})")
            box = row.bounding_box()
            page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            shown.add(page.locator("#vg-tooltip-element.visible td.value").first.text_content())
        assert shown == set(ODD_NAMES)
        assert page.locator("img").count() == 0
        assert page.evaluate("() => window.ran") is None
