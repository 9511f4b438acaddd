"""CDC's monthly deaths by selected causes: `65mz-jvh5` by sex, age and race, `bxq8-mugm` and `9dzk-mvmi` in total.

The API cuts column names short, and some layouts add the ICD codes to them, so a cause is known by how its name begins.
`65mz-jvh5` spells the sexes in two ways within one file. A blank count is suppressed only if its flag says so.
"""

import re
from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.cause_counts import SUPPRESSED, summed
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.decoding.headers import match
from mortality_assets.sources.release_dates import CDC_ORDER, release_date
from mortality_assets.vocabulary.ages import containing_group
from mortality_assets.vocabulary.causes import AGE_STARTS, ALL, CAUSE_AGE_GROUPS, COVID, INJURIES, NATURAL
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES

_CREDIT = "National Center for Health Statistics, data.cdc.gov; public domain"
_COLUMNS = {
    ALL: ("allcause", "flag_allcause"),
    NATURAL: ("naturalcause", "flag_natcause"),
    "septicemia": ("septicemia", "flag_sept"),
    "cancer": ("malignantneoplasms", "flag_neopl"),
    "diabetes": ("diabetes", "flag_diab"),
    "alzheimers": ("alzheimer", "flag_alz"),
    "influenza_pneumonia": ("influenzaandpneumonia", "flag_inflpn"),
    "chronic_lower_respiratory": ("chroniclowerresp", "flag_clrd"),
    "remaining_respiratory": ("otherdiseasesofresp", "flag_otherresp"),
    "kidney_disease": ("nephritis", "flag_nephr"),
    "ill_defined": ("symptomssigns", "flag_otherunk"),
    "heart_disease": ("diseasesofheart", "flag_hd"),
    "cerebrovascular": ("cerebrovascular", "flag_stroke"),
    COVID: ("covid19(u071)?underlying", "flag_cov19ucod"),
    "accidents": ("accidents", "flag_accid"),
    "traffic": ("motorvehicle", "flag_mva"),
    "suicide": ("intentionalselfharm", "flag_suic"),
    "homicide": ("assault", "flag_homic"),
    "overdose": ("drugoverdose", "flag_drugod"),
}
"""Each cause, with the start of its column's squashed name and its flag column."""
_YEAR = ("date_of_death_year", "year")
_MONTH = ("date_of_death_month", "month")
_AGE = ("age_group",)
_AS_OF = ("analysis_date", "data_as_of")
_RACES = 6
_DERIVED = re.compile(
    r"(?<![a-z])(rates?|pct|percent(age)?|share|prop(ortion)?|ratio|per|log|lag|change|diff)(?![a-z])"
)
"""Words that mark a column which a user has computed from a cause's."""


def _cause(cause: str) -> re.Pattern[str]:
    return re.compile(f"{_COLUMNS[cause][0]}.*")


_NEEDS = (_YEAR, _MONTH, ("all_cause", _cause(ALL)), ("natural_cause", _cause(NATURAL)))
_SPLIT_NEEDS = (*_NEEDS, ["sex"], _AGE, ["race_ethnicity"])


def _columns(document: Document) -> dict[str, str]:
    found = {}
    for cause in _COLUMNS:
        matches = [header for header in match(_cause(cause), document.headers) if not _DERIVED.search(header)]
        if len(matches) > 1:
            raise document.error(f"it has two columns for {cause}", column=matches[1])
        if matches:
            found[cause] = matches[0]
    return found


def _is_monthly(document: Document) -> bool:
    return not document.lacks(_NEEDS)


def _is_split(document: Document) -> bool:
    strata = filter(None, (document.find(*aliases) for aliases in _SPLIT_NEEDS[len(_NEEDS) :]))
    return any(not document.blanked(name).text(name).str.contains(r"^(all|total|both)\b").all() for name in strata)


def _is_provisional(document: Document) -> bool:
    """Whether it has COVID-19 or a date of its own, unless all its years are of the final file, which ends in 2019."""
    if any(name.startswith("covid") for name in document.headers):
        return True
    return bool(document.find(*_AS_OF)) and not document.text(document.require(*_YEAR)).str.contains("^201").all()


def _check_totals(document: Document) -> None:
    """Natural causes do not overlap, so they cannot pass the row's own total of them."""
    counts = {cause: document.counts(column, blank=True) for cause, column in _columns(document).items()}
    parts = [deaths.fill_null(0) for cause, deaths in counts.items() if cause not in (ALL, NATURAL, *INJURIES)]
    too_many = counts[NATURAL] < sum(parts, start=counts[NATURAL] * 0)
    document.refuse(too_many, _columns(document)[NATURAL], "is less than the sum of the row's natural causes")


def _months(document: Document) -> pl.Series:
    year, month = document.require(*_YEAR), document.require(*_MONTH)
    years, months = document.counts(year), document.counts(month)
    document.refuse(~years.is_between(1900, 2200), year, "is not a year")
    document.refuse(~months.is_between(1, 12), month, "is not a month from 1 to 12")
    return pl.select(month=pl.date(pl.lit(years), pl.lit(months), 1)).to_series()


def _as_of(document: Document, months: pl.Series) -> date | None:
    if (column := document.find(*_AS_OF)) is None:
        return None
    as_of = release_date(document, column, months.sort()[-1])
    document.refuse(months > as_of, document.require(*_MONTH), f"is a month after the file's own date, {as_of}")
    return as_of


def _sex(text: str) -> str:
    if (word := re.sub(r" ?\([fm]\)$", "", text)) not in SEX_SPELLINGS:
        raise ValueError("it is neither female nor male")
    return SEX_SPELLINGS[word]


def _race(text: str) -> str:
    if re.match(r"(all|total)\b", text):
        raise ValueError("a total among the races would count deaths twice")
    return text


def _counts(document: Document, cells: pl.DataFrame) -> pl.DataFrame:
    """A row for each cause and each distinct row of `cells`, which says whose deaths each row of the file holds."""
    if place := document.find("jurisdiction_of_occurrence"):
        document.refuse(document.text(place).ne_missing("united states"), place, "is not the United States")
    columns = _columns(document)
    counts = {cause: document.counts(column, blank=True) for cause, column in columns.items()}
    frames = []
    for cause, deaths in counts.items():
        document.refuse(deaths > counts[ALL], columns[cause], "is more than the row's deaths from all causes")
        flag = _COLUMNS[cause][1]
        hidden = pl.lit(document.text(flag).str.contains("suppress") if document.has(flag) else False)
        at_least, at_most = (pl.coalesce(deaths, pl.when(hidden).then(bound)) for bound in SUPPRESSED)
        rows = document.distinct(cells.with_columns(at_least=at_least, at_most=at_most), cells.columns)
        frames.append(rows.with_columns(cause=pl.lit(cause)))
    return pl.concat(frames)


def _refuse_missing_rows(document: Document, cells: pl.DataFrame) -> None:
    """Every month from the first to the last needs every row."""
    months = cells["month"].sort()
    axes = {"sex": SEXES, "age_group": CAUSE_AGE_GROUPS}
    grid = pl.select(month=pl.date_range(months[0], months[-1], "1mo"))
    for name in cells.columns[1:]:
        grid = grid.join(pl.DataFrame({name: axes.get(name) or cells[name].unique()}), how="cross")
    missing = grid.join(cells, on=cells.columns, how="anti").sort(cells.columns)
    if missing.height:
        month, *others = missing.row(0)
        place = ", ".join([f"{month:%Y-%m}", *others])
        raise document.error(f"it has no row for {place} ({missing.height:,} missing): it is truncated or filtered")


def _parse(document: Document) -> Parsed:
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")
    cells = _months(document).to_frame()
    as_of = _as_of(document, cells["month"])
    key = ["cause", "month"]
    if _is_split(document):
        key += ["sex", "age_group"]
        ages = document.labels(document.require(*_AGE), lambda label: containing_group(label, AGE_STARTS))
        races = document.labels("race_ethnicity", _race)
        cells = cells.with_columns(sex=document.labels("sex", _sex), age_group=ages, race=races)
        if races.n_unique() < _RACES:
            raise document.error(f"it has {races.n_unique()} of the {_RACES} races, so its counts are not totals")
    _refuse_missing_rows(document, cells)
    provisional = _is_split(document) or _is_provisional(document)
    frame = summed(_counts(document, cells), key, provisional=provisional)
    if document.has("end_date"):
        # The last month may stop short of its end, and would then read as a deficit.
        ends = cells.with_columns(end=document.dates("end_date", usual=CDC_ORDER))
        frame = frame.join(ends.filter(pl.col("end") < pl.col("month").dt.month_end()), on="month", how="anti")
    months = cells["month"].sort()
    if provisional:
        return Parsed(frame.sort(key), as_of)
    return Parsed(frame.sort(key), part=f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}")


def _how_to_get(dataset: str) -> str:
    return f"Run `mortality pull`, or export https://data.cdc.gov/d/{dataset} as CSV and import it"


CAUSES_BY_AGE = Source(
    name="65mz-jvh5",
    title="CDC monthly deaths by cause, sex and age",
    credit=_CREDIT,
    how_to_get=_how_to_get("65mz-jvh5"),
    dating=Dating.RELEASE,
    check_date=no_deaths_after("month"),
    recognise=lambda document: _is_monthly(document) and _is_split(document),
    parse=_parse,
    needs=_SPLIT_NEEDS,
    check_totals=_check_totals,
)

FINAL_CAUSES = Source(
    name="bxq8-mugm",
    title="CDC final monthly deaths by cause",
    credit=_CREDIT,
    how_to_get=_how_to_get("bxq8-mugm"),
    dating=Dating.REFERENCE,
    recognise=lambda document: _is_monthly(document) and not _is_split(document) and not _is_provisional(document),
    parse=_parse,
    needs=_NEEDS,
    check_totals=_check_totals,
)

PROVISIONAL_CAUSES = Source(
    name="9dzk-mvmi",
    title="CDC provisional monthly deaths by cause",
    credit=_CREDIT,
    how_to_get=_how_to_get("9dzk-mvmi"),
    dating=Dating.RELEASE,
    check_date=no_deaths_after("month"),
    recognise=lambda document: _is_monthly(document) and not _is_split(document) and _is_provisional(document),
    parse=_parse,
    needs=_NEEDS,
    check_totals=_check_totals,
)
