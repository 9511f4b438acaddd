"""Actual against expected deaths: by week, by sex and age, and for a portfolio."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.report.blocks import Block, Figure, Lines, Rows, Table, Text
from mortality_assets.report.fields import as_count, as_day, as_percent, count, month, percent, rate, text
from mortality_assets.report.names import in_words, name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.shared import (
    ACTUAL,
    AE,
    AE_UNIT,
    AE_WITHOUT_COVID,
    AGES,
    EXCESS,
    EXPECTED,
    SEX,
    SEX_TITLES,
    WEEK,
    basis,
    carried_forward,
    side_by_side,
)

BROAD_AGES = "[0, 15, 35, 65]"
_COMPLETE = 0.99
_COVID = count("covid", "COVID-19 deaths")
_WEEKS = """
    SELECT t.week_end, lag, reported, estimate AS actual, lower_95, upper_95, reported / estimate AS complete,
        covid, expected, excess, ae, ae_excluding_covid,
        lower_95 / expected AS ae_lower, upper_95 / expected AS ae_upper
    FROM nowcast_totals t JOIN ae_by_period($release, $first, $last) p ON p.last_week_end = t.week_end
    WHERE t.release_date = $release AND cause = 'all' AND t.completion = p.completion ORDER BY 1
"""


def by_week(release: Release) -> Iterator[Block]:
    """A/E for every week of the release, with the incomplete ones shaded."""
    release.require("actual_to_expected", "nowcast_totals", "weekly_deaths")
    extent = release.row(
        "SELECT min(week_end) first, max(week_end) last FROM covered_weeks WHERE release_date = $release"
    )
    weeks = release.sql(_WEEKS, **extent)
    fields = [WEEK, count("reported", "Reported so far"), percent("complete", "Share reported")]
    fields += [count("actual", "Actual (estimated)"), count("lower_95", "95% low"), count("upper_95", "95% high")]
    fields += [count("expected", "Expected"), EXCESS, _COVID, AE, AE_WITHOUT_COVID]
    as_of = release.data_date("weekly_deaths")
    methods = f"Baseline: {name(release.baseline)}. Completion: {name(release.completion)}."
    methods += carried_forward(release, "weekly deaths", as_of)
    table = Table("Weeks", "Deaths by week", weeks, fields, methods, folded=True)

    min_lag = int(release.settings["headline.min_lag"])
    recent = weeks.filter(pl.col("lag") < min_lag)["week_end"]
    incomplete = weeks.filter(pl.col("complete") < _COMPLETE)["week_end"]
    shaded = [*incomplete[:1], *recent[:1]]
    caption = f"Shaded weeks are under {_COMPLETE:.0%} reported. " * bool(len(incomplete))
    caption += f"The darker ones have had under {min_lag} weeks of reporting, and are not in the total. " * bool(
        len(recent)
    )
    banded = weeks["lower_95"].count() > 0
    caption += "The band is the 95% interval. " * banded
    if (peak := weeks.filter(pl.col("lag") >= min_lag).drop_nulls("excess").sort("excess").tail(1)).height:
        row = peak.row(0, named=True)
        yield Text(
            f"Leaving aside the newest weeks, the excess was highest in the week ending {as_day(row['week_end'])}: "
            f"{as_count(row['actual'])} deaths against {as_count(row['expected'])} expected."
        )
    bounds = ("ae_lower", "ae_upper") if banded else None
    series = [AE.name, AE_WITHOUT_COVID.name]
    ratios = Lines(table, "week_end", series, AE_UNIT, interval=bounds, reference=1, shaded=shaded)
    caption = f"At 100%, deaths are as expected. The gap between the lines is COVID-19. {caption}{methods}"
    yield Figure("A/E with and without COVID-19", caption, [ratios])
    yield table


def by_age(release: Release) -> Iterator[Block]:
    """Leavitt's Table 3, and its course by month."""
    release.require("actual_to_expected")
    cells = in_words(release.sql("FROM ae_by_sex_and_age($release)"), "sex")
    fields = [SEX, AGES, AE, AE_WITHOUT_COVID, EXCESS, ACTUAL, EXPECTED, _COVID]
    table = Table("Sex and age", "A/E by sex and age", cells, fields, basis(release))
    if not cells["ae"].has_nulls():
        highest, most = (cells.sort(column).row(-1, named=True) for column in ("ae", "excess"))
        yield Text(
            f"A/E is highest for {highest['sex'].lower()}s aged {highest['age_band']}, at {as_percent(highest['ae'])}. "
            f"The excess is largest for {most['sex'].lower()}s aged {most['age_band']}: "
            f"{as_count(most['excess'])} deaths."
        )
    panels = [
        Rows(table.where(sex=name(sex)), "age_band", [AE.name, AE_WITHOUT_COVID.name], AE_UNIT, title, reference=1)
        for sex, title in SEX_TITLES.items()
    ]
    yield Figure("A/E by age, with and without COVID-19", basis(release), panels)
    yield table

    months = release.sql(
        f"SELECT *, date_trunc('month', last_week_end)::DATE AS month "
        f"FROM ae_by_period($release, ages := {BROAD_AGES}, every := 'month')"
    )
    wide, bands = side_by_side(months, on="age_band", index=["month"], values="ae")
    note = f"A week belongs to the month in which it ends. {basis(release)}"
    fields = [month("month", "Month"), *(percent(band, f"Ages {band}") for band in bands)]
    course = Table("Age by month", "A/E by age and month", wide, fields, note, folded=True)
    yield Figure(course.title, note, [Lines(course, "month", bands, AE_UNIT, reference=1, points=True)])
    yield course


def portfolio(release: Release) -> Iterator[Block]:
    """Leavitt's Tables 2 and 7."""
    release.require("portfolio_comparison")
    rows = release.sql(
        "SELECT *, 1000 * rate AS per_1000, 1 + excess_share AS ae FROM portfolio_comparison "
        "WHERE release_date = $release AND completion = $method AND baseline = $line "
        "ORDER BY population <> 'portfolio', population",
        method=release.completion,
        line=release.baseline,
    )
    fields = [text("population", "Population"), count("lives", "Lives"), count("deaths", "Deaths"), _COVID, EXPECTED]
    fields += [rate("per_1000", "Deaths per 1,000 person-years"), AE]
    fields += [percent("portfolio_to_this", "The portfolio's relative excess, over this row's")]
    days = f"{release.settings['portfolio.first_day']} to {release.settings['portfolio.last_day']}"
    note = f"{days}. The nation's baseline: {name(release.baseline)}."
    yield Table("Portfolio", "The portfolio beside the nation", in_words(rows, "population"), fields, note)
