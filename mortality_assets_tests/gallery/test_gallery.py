"""Every query of the gallery runs, and the page draws them."""

import re
import shutil
from datetime import date
from pathlib import Path

import pytest

from mortality_assets.assets.excess import portfolio_comparison
from mortality_assets.engine import build
from mortality_assets.errors import MortalityError
from mortality_assets.gallery.compose import PAPERS, compose
from mortality_assets.home import Home
from mortality_assets.methods.life import table
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.store.query import query
from mortality_assets_tests.report.reading import opened
from mortality_assets_tests.servers import mortality
from mortality_assets_tests.support import PORTFOLIO

EXHIBITS = [exhibit for paper in PAPERS for exhibit in paper.exhibits]
MARKS = """boxes => boxes.map(box =>
    [...box.querySelectorAll('.role-mark:is(.mark-line, .mark-symbol, .mark-rect) path')]
    .filter(mark => mark.getAttribute('opacity') !== '0' && mark.getBBox().width > 0).length)"""


@pytest.fixture(scope="module")
def full_home(sample_home, simulation, once):
    """The sample, with a portfolio."""

    def make(folder):
        home = Home(shutil.copytree(sample_home.root, folder, symlinks=True))
        home.settings_file.write_text(PORTFOLIO + "covid_deaths = 12")
        build(home, only=[portfolio_comparison], releases=simulation.releases[-1:])

    return Home(once("gallery_home", make))


def test_the_page_draws_every_figure_beside_a_query_that_runs(full_home, tmp_path):
    result = mortality(full_home, "gallery", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert f"Wrote {len(EXHIBITS)} of {len(EXHIBITS)} figures" in result.stdout
    with opened(tmp_path / "gallery.html", viewport={"width": 390, "height": 800}) as page:
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert "SIMULATED DATA" in page.inner_text(".simulated")
        assert min(page.eval_on_selector_all(".chart", MARKS)) > 0
        assert not re.search("NaN|undefined|null", " ".join(page.locator(".chart").all_text_contents()))
        for exhibit, article in zip(EXHIBITS, page.locator("article").all(), strict=True):
            assert article.locator("h3").inner_text().startswith(exhibit.original)
            assert ("simulated data only" in article.inner_text()) != exhibit.real
            rows = query(full_home, article.locator("pre").inner_text())
            assert rows.height == article.locator("tr").count() - 1 > 0


def test_a_figure_without_its_inputs_says_what_it_needs(small_home):
    shown = {item.exhibit.original: item for item in compose(small_home).shown}
    assert shown["Table 5"].table.frame.height == 10
    assert "No portfolio is set" in shown["Tables 2 and 7"].lacking
    assert "mortality pull" in shown["Web Figure 6"].lacking


def test_a_release_can_be_chosen(small_home):
    assert {item.release for item in compose(small_home, date(2020, 5, 13)).shown} == {date(2020, 5, 13)}
    with pytest.raises(MortalityError, match="No release of 2020-05-14"):
        compose(small_home, date(2020, 5, 14))


def test_the_kept_years_give_the_seasonal_factors(sample_home):
    gap = query(
        sample_home,
        """
        WITH january AS (
            SELECT sex, age_group, month, sum(deaths) / sum(average_month) * 365.25 / 12 / 31 AS ours
            FROM seasonal_ratios() WHERE kept AND month = 1 GROUP BY ALL
        )
        SELECT count(*), max(abs(ours - factor)) FROM january JOIN latest.seasonal_factors USING (sex, age_group, month)
        """,
    )
    assert gap.row(0) == pytest.approx((22, 0), abs=1e-5)


def test_past_life_expectancy_is_that_of_the_life_tables(sample_home):
    rates = query(sample_home, "FROM latest.historical_rates WHERE year = 2015 ORDER BY sex, age_start(age_group)")
    mx = table.rows(rates, "rate")
    ax = table.usual_years_lived(mx, LifeTableSettings().gompertz_slope)
    female, male = table.complete(rates, table.dying(mx, ax), ax).filter(age_group="<1")["ex"]
    ours = query(sample_home, "SELECT female, male, both_sexes FROM life_expectancy_history() WHERE year = 2015")
    assert ours.row(0) == pytest.approx((female, male, (female + 1.05 * male) / 2.05))


def test_the_manual_runs(full_home):
    docs = Path(__file__).parents[2] / "docs"
    pages = ["gallery.md", *(f"methods/{name}.md" for name in ("causes", "life-tables", "population-correction"))]
    text = "\n".join((docs / page).read_text(encoding="utf-8") for page in pages)
    queries = re.findall(r"`(FROM [^`]+)`", text) + re.findall(r"```sql\n(.*?)```", text, re.DOTALL)
    assert len(queries) > 12
    assert [sql for sql in queries if query(full_home, sql).is_empty()] == []
