"""Glei's Web Figures."""

from calendar import month_name

from mortality_assets.gallery.exhibit import Drawing, Exhibit, Paper
from mortality_assets.report.fields import count, difference, factor, integer, month, text
from mortality_assets.report.names import name

_NEEDS = ["cause_excess", "cause_fits"]
_CAUSE, _SEX, _AGES = text("cause", "Cause"), text("sex", "Sex"), text("age_band", "Ages")
_MODEL, _EXCESS = text("model", "Trend"), difference("excess", "Excess")
_RATIO_BOUNDS = ("ratio_lower_95", "ratio_upper_95")
_RATIOS = [
    factor("rate_ratio", "Rate ratio"),
    factor(_RATIO_BOUNDS[0], "95% low"),
    factor(_RATIO_BOUNDS[1], "95% high"),
]
_RATIO_UNIT = "Death rate over the expected rate"
_PAIR = [count("observed", "Observed"), count("expected", "Expected")]
_NARROW = "The bars are the paper's 95% intervals, which take the trend to be right and are too narrow."
_NO_HISTORY = "It needs the history of deaths by cause, sex and age: run `mortality pull`, or see `mortality status`."
_BY_MODEL = """
    SELECT sex, cause, model, whole_sum(observed - expected) AS excess
    FROM cause_excess
    WHERE release_date = $release AND NOT carried
        AND status IN ('counted', 'suppressed')
        AND {}
    GROUP BY ALL ORDER BY ALL
"""
_WHOLES = "'all', 'covid_underlying', 'non_covid',\n            'residual', 'non_covid_residual'"


def _ratios(number: int, sex: str) -> Exhibit:
    return Exhibit(
        f"Web Figure {number}",
        f"Rate ratios by cause and age, {sex}s",
        _NEEDS,
        f"""
        SELECT cause, age_band, rate_ratio, ratio_lower_95, ratio_upper_95
        FROM cause_by_age($release)
        WHERE sex = '{sex}' AND rate_ratio IS NOT NULL
            AND cause NOT IN ('all', 'external')
        """,
        [_CAUSE, _AGES, *_RATIOS],
        [Drawing("dot", "age_band", ["rate_ratio"], _RATIO_UNIT, None, "cause", _RATIO_BOUNDS, 1)],
        _NARROW,
        if_empty=_NO_HISTORY,
        real=False,
    )


def _series(number: int, cause: str, sex: str, ages: str, only_month: int | None = None) -> Exhibit:
    """One group's deaths: in every month since 2019, or in one calendar month of every year."""
    when = f"in each {month_name[only_month]}" if only_month else "since 2019"
    along = integer("year", "Year") if only_month else month("month", "Month")
    return Exhibit(
        f"Web Figure {number}",
        f"{name(cause)}: observed and expected deaths {when}, {sex}s aged {ages}",
        _NEEDS,
        f"""
        SELECT {"year(month) AS year" if only_month else "month"}, observed, expected
        FROM cause_series($release)
        WHERE cause = '{cause}' AND sex = '{sex}' AND age_group = '{ages}'
            AND {f"month(month) = {only_month}" if only_month else "year(month) >= 2019"}
        """,
        [along, *_PAIR],
        [Drawing("points" if only_month else "line", along.name, ["observed", "expected"], "Deaths in the month")],
        if_empty=_NO_HISTORY,
        real=cause == "all",
    )


PAPER = Paper(
    "glei",
    "Glei",
    "The US Midlife Mortality Crisis Continues: Web Material",
    [
        Exhibit(
            "Web Figure 1",
            "External causes by age, females: rate ratios and excess deaths",
            _NEEDS,
            """
            SELECT age_band, rate_ratio, ratio_lower_95, ratio_upper_95, excess
            FROM cause_by_age($release)
            WHERE cause = 'external' AND sex = 'female'
            """,
            [_AGES, *_RATIOS, _EXCESS],
            [
                Drawing("dot", "age_band", ["rate_ratio"], _RATIO_UNIT, interval=_RATIO_BOUNDS, reference=1),
                Drawing("bar", "age_band", ["excess"], "Excess deaths", reference=0),
            ],
            _NARROW,
            if_empty=_NO_HISTORY,
            real=False,
        ),
        _ratios(2, "male"),
        _ratios(3, "female"),
        Exhibit(
            "Web Figure 4",
            "Excess deaths from all causes under each trend model",
            _NEEDS,
            _BY_MODEL.format("cause = 'all'"),
            [_SEX, _MODEL, _EXCESS],
            [Drawing("bar", "model", ["excess"], "Excess deaths", charts_by="sex", reference=0)],
        ),
        Exhibit(
            "Web Figure 5",
            "Excess deaths by cause under each trend model",
            _NEEDS,
            _BY_MODEL.format(f"cause NOT IN ({_WHOLES})"),
            [_SEX, _CAUSE, _MODEL, _EXCESS],
            [Drawing("dot", "cause", ["excess"], "Excess deaths", "model", "sex", reference=0)],
            "External causes are reported late, so they may cover fewer months than the others.",
            if_empty=_NO_HISTORY,
            real=False,
        ),
        _series(6, "all", "male", "65-74"),
        _series(7, "heart_disease", "female", "85+"),
        _series(8, "heart_disease", "female", "85+", 4),
        _series(9, "external", "male", "25-34"),
        _series(10, "external", "male", "25-34", 8),
        _series(11, "alzheimers", "female", "85+"),
        _series(12, "alzheimers", "female", "85+", 12),
    ],
)
