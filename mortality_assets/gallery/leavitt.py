"""Leavitt's figures and tables."""

from functools import partial

import polars as pl

from mortality_assets.gallery.exhibit import Drawing, Exhibit, Paper
from mortality_assets.report.fields import Field, as_count, count, day, flag, integer, percent, text

_WEEK = day("week_end", "Week ending")


def _weekly(original: str, title: str, column: str) -> Exhibit:
    return Exhibit(
        original,
        title,
        ["actual_to_expected"],
        f"""
        SELECT sex, age_band, week_end, {column}
        FROM ae_by_week_and_sex($release, ages := [0, 15, 35, 65])
        """,
        [text("sex", "Sex"), text("age_band", "Ages"), _WEEK, percent(column, "A/E")],
        [Drawing("line", "week_end", [column], "Actual over expected deaths", "age_band", "sex", reference=1)],
        "The paper's tables label ages 35-54 as 35-64, and 55+ as 65+. For those, use `ages := [0, 15, 35, 55]`.",
    )


class _Mixed(Field):
    """A column that holds both counts and shares."""

    def show(self, value: object) -> str:
        return as_count(value) if isinstance(value, float) and abs(value) >= 100 else super().show(value)


_figure = partial(_Mixed, ".3f", "General", ".0%")


PAPER = Paper(
    "leavitt",
    "Leavitt (2021)",
    "2020 Excess Deaths in the U.S. General Population by Age and Sex",
    [
        _weekly("Figures 2 and 3", "Actual to expected deaths by week, sex and age", "ae"),
        _weekly("Figures 4 and 5", "The same without COVID-19", "ae_excluding_covid"),
        Exhibit(
            "Figure 10",
            "Deaths reported for each week, by weeks of lag",
            ["weekly_deaths"],
            """
            SELECT week_end, lag, whole_sum(deaths) AS reported
            FROM reporting_triangle
            WHERE cause = 'all' AND lag <= 3 AND release_date <= $release
            GROUP BY release_date, week_end, lag
            -- The last report at each lag, for the newest 26 weeks.
            QUALIFY dense_rank() OVER (ORDER BY week_end DESC) <= 26
                AND release_date = max(release_date) OVER (PARTITION BY week_end, lag)
            ORDER BY lag, week_end
            """,
            [_WEEK, integer("lag", "Lag"), count("reported", "Deaths reported")],
            [Drawing("points", "week_end", ["reported"], "Deaths reported", "lag")],
            "Each release adds one point to each line. A dip in all the lines is a slow week of reporting.",
        ),
        Exhibit(
            "Table 5",
            "January's deaths over the average month's: males, 85 and over",
            ["seasonal_factors"],
            """
            SELECT year, deaths, average_month, ratio, rank, kept
            FROM seasonal_ratios($release)
            WHERE sex = 'male' AND age_group = '85+' AND month = 1
            """,
            [
                *(integer("year", "Year"), count("deaths", "Deaths"), count("average_month", "Average month")),
                *(percent("ratio", "Ratio"), integer("rank", "Rank"), flag("kept", "Kept")),
            ],
            [Drawing("points", "year", ["ratio"], "January over the average month", reference=1)],
            "The seasonal factor leaves out the highest and the lowest year.",
        ),
        Exhibit(
            "Tables 2 and 7",
            "An insured portfolio beside the nation",
            ["portfolio_comparison"],
            """
            SELECT measure, portfolio, national, to_national,
                national_weighted, to_national_weighted
            FROM portfolio_table($release, against := 'average_3y')
            """,
            [
                *(text("measure", "Measure"), _figure("portfolio", "Portfolio"), _figure("national", "Nation")),
                *(percent("to_national", "Ratio"), _figure("national_weighted", "Nation, age-weighted")),
                percent("to_national_weighted", "Ratio, age-weighted"),
            ],
            [
                Drawing(
                    "dot",
                    "measure",
                    ["portfolio", "national", "national_weighted"],
                    "Share of expected deaths",
                    reference=0,
                    only=pl.col("measure").str.ends_with("over expected"),
                )
            ],
            "The portfolio is the one under `[portfolio]` in settings.toml.",
        ),
    ],
)
