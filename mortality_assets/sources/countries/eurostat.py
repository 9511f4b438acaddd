"""Eurostat's weekly deaths (`demo_r_mwk_*`, also by region) and its population by age group (`demo_pjangroup`).

Totals over sex and age stay among their parts here, because a workbook has each sex on a sheet of its own. Sums of
countries, such as EU27_2020, are left out: their members change. A region's id is its NUTS code.
"""

import re
from dataclasses import replace

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.countries.columns import foreign_names, iso_sunday, place_range
from mortality_assets.sources.countries.eurostat_forms import dataset_named, first_period, long_table
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.partition import UNKNOWN
from mortality_assets.vocabulary.ages import age_bounds, age_label, age_start
from mortality_assets.vocabulary.countries import country_id
from mortality_assets.vocabulary.frames import ALL, CELL
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS

_SEXES = {**SEX_SPELLINGS, "females": "female", "males": "male", "t": ALL, "total": ALL}
_SEXES |= {"unk": UNKNOWN, "unknown": UNKNOWN}
_NO_PLACE = re.compile(
    r"(eu|ea|eea|efta)(\d\d\w*)?|fx|de_tot|[a-z]{2}[xz]{1,3}|euro(pean)? .*|.*(former gdr|metropolitan).*"
)
"""Sums of countries, second definitions of France and Germany, and deaths in no region."""
_LEFT_OUT = "-"
_UNKNOWN_WEEK = 99
_OLD_AGE, _MOST_OLD = 75, 0.3
"""No population has this share at this age or above, and every country's deaths have."""
_CREDIT = "Eurostat, {}; CC BY 4.0"


def _code(text: str) -> str:
    """The code in `AT:Austria` or `Males [M]`, or else all of the text."""
    match = re.fullmatch(r"([\w-]+):.*|.*\[([\w-]+)\]", text)
    return (match[1] or match[2]) if match else text


def _place(text: str) -> str:
    code = _code(text).rstrip("*")
    if _NO_PLACE.fullmatch(code):
        return _LEFT_OUT
    is_region = re.fullmatch(r"[a-z]{2}[a-z\d]{1,3}", code) and country_id(code[:2])
    # Malta and Spain are names, though they look like the codes of regions.
    country = None if is_region and len(code) == len("DEA") else country_id(code)
    if not country and not is_region:
        raise ValueError("it is not a country. For regions, download the table with its codes")
    return country or code.upper()


def _sex(text: str) -> str:
    if (sex := _SEXES.get(_code(text))) is None:
        raise ValueError("it is not a sex")
    return sex


def _age_group(text: str) -> str:
    code = _code(text)
    if code in ("total", "unk", "unknown"):
        return ALL if code == "total" else UNKNOWN
    for theirs, ours in ((r"y_lt|less than ", "<"), (r"y_ge(\d+)", r"\1+"), (r" or over", "+"), (" to ", "-")):
        code = re.sub(theirs, ours, code)
    return age_label(*age_bounds(re.sub(r"^(y|from )", "", code)))


def _cells(table: Document, value: str) -> tuple[Document, pl.DataFrame]:
    """The rows that have a place and a value, and their cells."""
    if table.has("unit"):
        table.labels("unit", _unit)
    table = table.where(table.labels("geo", _place) != _LEFT_OUT)
    # Flags follow the number, as in `153 p`, and `:` is missing.
    number = pl.col("value").str.strip_chars_end("abcdefimnprsuzABCDEFIMNPRSUZ@ ")
    has_flag = pl.col("value").str.contains(r"^[\d:].* ")
    table = replace(table, rows=table.rows.with_columns(value=pl.when(has_flag).then(number).otherwise("value")))
    table = table.where(pl.col("value") != ":")
    if table.rows.is_empty():
        raise table.error("it holds no value for any country or region")
    cells = pl.DataFrame({"place": table.labels("geo", _place), value: table.counts("value").cast(pl.Float64)})
    return table, cells.with_columns(
        sex=table.labels("sex", _sex) if table.has("sex") else pl.lit(ALL),
        age_group=table.labels("age", _age_group) if table.has("age") else pl.lit(ALL),
    )


def _unit(text: str) -> str:
    if _code(text) not in ("nr", "number", "per", "person"):
        raise ValueError("only numbers of people are of use")
    return text


def _without_overlaps(cells: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Of open groups such as 75+, 80+ and 85+, keeps the oldest that is always given, and the closed ones below it."""
    is_open = pl.col("age_group").str.ends_with("+")
    groups = cells.group_by(*by, "age_group").len().with_columns(start=age_start())
    is_usual = pl.col("len") == pl.col("len").filter(is_open).max().over(by)
    top = pl.when(is_open & is_usual).then("start").max().over(by)
    keep = pl.when(is_open).then(pl.col("start") == top).otherwise(pl.col("start") < top).fill_null(True)
    return cells.join(groups.filter(keep), on=[*by, "age_group"], how="semi", maintain_order="left")


def _week(text: str) -> str:
    """A week as the number 202005."""
    match = re.fullmatch(r"(\d{4})[-_]?w(\d\d)", _code(text))
    if not match or not (int(match[2]) == _UNKNOWN_WEEK or iso_sunday(int(match[1]), int(match[2]))):
        raise ValueError("it is not an ISO week")
    return match[1] + match[2]


def _spread_unknown_week(cells: pl.DataFrame) -> pl.DataFrame:
    """Shares each year's deaths of unknown week among its weeks, in proportion, as STMF does."""
    is_unknown, year = pl.col("week") % 100 == _UNKNOWN_WEEK, (pl.col("week") // 100).alias("year")
    unknown = cells.filter(is_unknown).select(*CELL, year, unknown="deaths")
    if unknown.is_empty():
        return cells
    known = cells.filter(~is_unknown).with_columns(year)
    factors = known.group_by(*CELL, "year").agg(pl.sum("deaths")).filter(pl.col("deaths") > 0)
    factors = factors.join(unknown, on=[*CELL, "year"])
    factors = factors.select(*CELL, "year", factor=1 + pl.col("unknown") / pl.col("deaths"))
    known = known.join(factors, on=[*CELL, "year"], how="left", maintain_order="left")
    return known.with_columns((pl.col("deaths") * pl.col("factor").fill_null(1)).round(3)).select(cells.columns)


def table_name(cells: pl.DataFrame) -> str:
    """The table that has these age groups, such as `demo_r_mwk_05`."""
    bounds = [age_bounds(label) for label in cells["age_group"].unique() if label not in (ALL, UNKNOWN)]
    widths = [last - first + 1 for first, last in bounds if last is not None]
    return f"demo_r_mwk_{min(widths):02}" if widths else "demo_r_mwk_ts"


def _sexes(cells: pl.DataFrame) -> str:
    return " and ".join(cells["sex"].unique().sort()).replace(ALL, "both sexes")


def _parse_deaths(document: Document) -> Parsed:
    long = long_table(document)
    table, cells = _cells(long.document, "deaths")
    cells = cells.with_columns(week=table.labels("time", _week).cast(pl.Int32))
    names = foreign_names(table, cells["place"], "geo_label")
    cells = _without_overlaps(
        _spread_unknown_week(table.distinct(cells, ["place", "week", "sex", "age_group"])), ["place"]
    )
    if cells.is_empty():
        raise document.error("it holds no deaths in any known week")
    sundays = {week: iso_sunday(*divmod(week, 100)) for week in cells["week"].unique()}
    cells = as_weeks(cells.with_columns(week_end=pl.col("week").replace_strict(sundays, return_dtype=pl.Date)))
    cells = cells.join(names, on="place", how="left", maintain_order="left")
    part = f"{table_name(cells)}, {_sexes(cells)}, {place_range(cells)}"
    return Parsed(cells.select(*CELL, "period_end", "days", "deaths", "name"), long.updated, part)


def _parse_population(document: Document) -> Parsed:
    table, cells = _cells(long_table(document).document, "population")
    years = table.labels("time", lambda text: str(int(_code(text)))).cast(pl.Int32)
    cells = table.distinct(cells.with_columns(year=years), ["place", "year", "sex", "age_group"])
    cells = _without_overlaps(cells, ["place", "year", "sex"]).select(*CELL, "year", "population")
    by_age = cells.filter(~pl.col("age_group").is_in([ALL, UNKNOWN]))
    people = pl.col("population")
    if by_age.select(people.filter(age_start() >= _OLD_AGE).sum() > _MOST_OLD * people.sum()).item():
        raise document.error("most of it is at old ages, so it is not a whole population. Import demo_pjangroup")
    return Parsed(cells, part=f"{years.sort()[0]} to {years.sort()[-1]}, {_sexes(cells)}, {place_range(cells)}")


def _is_deaths(document: Document) -> bool:
    return "w" in (first_period(document) or "") and "mwk" in (dataset_named(document) or "mwk").replace("week", "mwk")


def _is_population(document: Document) -> bool:
    if not (first_period(document) or "").isdecimal():
        return False
    if named := dataset_named(document):
        return "pjangr" in named or "population on 1 january by age group" in named
    return any({"age", "sex"} <= set(text.lower().split(",")) for text in document.headers.values())


EUROSTAT_DEATHS = Source(
    name="eurostat_deaths",
    title="Eurostat's deaths by week",
    credit=_CREDIT.format("demo_r_mwk"),
    how_to_get="Optional. Run `mortality pull --only world`, or import one of Eurostat's demo_r_mwk tables",
    dating=Dating.RELEASE,
    recognise=_is_deaths,
    parse=_parse_deaths,
    check_date=no_deaths_after("period_end"),
)

EUROSTAT_POPULATION = Source(
    name="eurostat_population",
    title="Eurostat's population on 1 January",
    credit=_CREDIT.format("demo_pjangroup"),
    how_to_get="Optional. Run `mortality pull --only world`, or import Eurostat's demo_pjangroup",
    dating=Dating.REFERENCE,
    recognise=_is_population,
    parse=_parse_population,
)
