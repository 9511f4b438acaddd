"""How much the answer depends on the baseline."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.report.blocks import Block, Figure, Lines, Rows, Table, Text
from mortality_assets.report.fields import as_percent, integer, percent, rate, text
from mortality_assets.report.names import in_words, name
from mortality_assets.report.release import Release
from mortality_assets.report.sections import shared
from mortality_assets.report.sections.excess import BROAD_AGES
from mortality_assets.report.sections.shared import AE, EXCESS, EXPECTED, SEX, SEX_TITLES, period

_YEARS_SHOWN = 10
_SARIMA = """
    SELECT $release AS release_date, 'sarima' AS baseline, sum(expected) AS expected,
        $actual::DOUBLE - sum(expected) AS excess, $actual::DOUBLE / sum(expected) AS ae
    FROM sarima_totals($release) WHERE week_end BETWEEN $first_week_end AND $last_week_end
    HAVING 7 * (count(*) - 1) = $last_week_end::DATE - $first_week_end::DATE
"""
_RATES = """
    WITH lines AS (
        SELECT baseline, year::INTEGER AS year, sex, age_group, level + slope * (year - last_year) AS rate
        FROM baseline_fits, range(first_year, last_year + 1) years(year) WHERE release_date = $release
        UNION ALL BY NAME
        SELECT baseline, year, sex, age_group, rate FROM expected_rates e WHERE release_date = $release
            AND year > (SELECT max(last_year) FROM baseline_fits WHERE release_date = $release)
        UNION ALL BY NAME
        SELECT 'observed' AS baseline, year, sex, age_group, rate FROM historical_rates WHERE release_date = $release
            AND year > (SELECT max(last_year) - $years FROM baseline_fits WHERE release_date = $release)
    )
    SELECT * REPLACE (1000 * rate AS rate) FROM lines
    ORDER BY baseline <> 'observed', baseline, sex, age_start(age_group), year
"""


def every_baseline(release: Release) -> pl.DataFrame:
    """`ae_by_baseline`, and the sarima baseline too where it has every week of the period."""
    whole = release.sql("FROM ae_by_baseline($release)")
    if not release.ledger.get("sarima_expected_deaths", {}).get("row_count"):
        return whole
    headline = {key: release.headline[key] for key in ("first_week_end", "last_week_end", "actual")}
    return pl.concat([whole, release.sql(_SARIMA, **headline)], how="diagonal_relaxed")


def side_by_side(release: Release) -> Iterator[Block]:
    """Leavitt's Table 4."""
    release.require("actual_to_expected", "expected_deaths")
    whole = every_baseline(release)
    by_age = release.sql(f"FROM ae_by_baseline($release, ages := {BROAD_AGES})")
    wide, bands = shared.side_by_side(by_age, on="age_band", index=["baseline"], values="ae")
    rows = whole.join(wide, on="baseline", how="left", validate="1:1", maintain_order="left")
    rows = in_words(rows, "baseline", by=lambda code: name(code) + " (headline)" * (code == release.baseline))
    fields = [
        text("baseline", "Baseline"),
        EXCESS,
        AE,
        EXPECTED,
        *(percent(band, f"A/E at {band}") for band in bands),
    ]
    table = Table("Baselines", "A/E by baseline", rows, fields, f"For the {period(release.headline)}.")
    yield Text(
        "Nobody knows how many would have died otherwise. Each baseline carries earlier death rates forward in its own "
        f"way, and A/E runs from {as_percent(whole['ae'].min())} to {as_percent(whole['ae'].max())} between them."
    )
    bars = Rows(table, "baseline", ["excess"], "Excess deaths", mark="bar")
    yield Figure("Excess deaths by baseline", "The same actual deaths, against each baseline.", [bars])
    yield table


def past_rates(release: Release) -> Iterator[Block]:
    """Leavitt's Figures 6 to 8, for the groups in which the baselines differ most, and his Appendix A."""
    release.require("historical_rates", "baseline_fits", "expected_rates", "actual_to_expected")
    rates = release.sql(_RATES, years=_YEARS_SHOWN)
    wide, lines = shared.side_by_side(rates, on="baseline", index=["sex", "age_group", "year"], values="rate")
    first_age = pl.col("age_group").str.extract(r"^(\d+)").cast(pl.Int32).fill_null(0)
    fields = [SEX, text("age_group", "Age"), integer("year", "Year"), *(rate(line, name(line)) for line in lines)]
    unit = "Deaths per 1,000 person-years"
    frame = in_words(wide.sort("sex", first_age, "year"), "sex")
    table = Table("Death rates", "Observed and expected death rates", frame, fields, f"{unit}.", folded=True)
    widest = release.sql(
        "SELECT sex, arg_max(age_group, spread) AS age_group FROM ("
        "SELECT sex, age_group, max(expected) - min(expected) AS spread FROM ("
        "SELECT sex, age_group, baseline, sum(expected) AS expected FROM ae_cells($release) GROUP BY ALL) GROUP BY ALL"
        ") GROUP BY sex ORDER BY sex"
    )
    shown = [line for line in dict.fromkeys(["observed", release.baseline, *lines[1:3], lines[-1]]) if line in lines]
    panels = [
        Lines(table.where(sex=name(sex), age_group=ages), "year", shown, unit, f"{SEX_TITLES[sex]} aged {ages}")
        for sex, ages in widest.rows()
    ]
    caption = "For each sex, the age group whose expected deaths differ most between baselines. The scales differ."
    yield Figure("Past death rates, and where each baseline takes them", caption, panels, same_scale=False)
    yield table
