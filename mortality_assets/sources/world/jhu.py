"""Johns Hopkins University's cumulative COVID-19 deaths by day, and its table of places.

A series makes no release: each release reads it up to its own date. The global file knows places only by name, which
the place table turns into ids. The US file is by county, and is summed here to states and territories.
"""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.world.cells import place_ids, refuse_empty
from mortality_assets.vocabulary.places import (
    CHANNEL_ISLANDS,
    CHINESE_PROVINCE_IDS,
    KOSOVO,
    UNITED_STATES,
    US_STATE_IDS,
)

_CREDIT = "COVID-19 Data Repository by the CSSE at Johns Hopkins University; CC BY 4.0"
_FIRST_DAY, _DEATHS_BY_FIRST_DAY = date(2020, 1, 22), 17
"""The global files of cases and of recoveries have the same columns as that of deaths, but start higher."""
_PLACE_NEEDS = (["uid"], ["iso3"], ["code3"], ["admin2"], ["province_state"], ["country_region"], ["population"])
_OWN_IDS = {"Channel Islands": CHANNEL_ISLANDS, "Kosovo": KOSOVO}
_SPELLINGS = {name.lower(): name for name in ("US", *_OWN_IDS, *US_STATE_IDS, *CHINESE_PROVINCE_IDS)}
"""The names on which an id depends, whatever their case in a file."""


def _day_columns(document: Document) -> list[str]:
    return [column for column in document.headers if re.fullmatch(r"x?\d{1,4}_\d{1,2}_\d{1,4}(_00)*", column)]


def _days(document: Document) -> dict[date, str]:
    """Each day with its column, in whichever order of day and month makes the days consecutive."""
    columns, faults = _day_columns(document), []
    for layout in ("%m_%d_%y", "%m_%d_%Y", "%Y_%m_%d", "%d_%m_%y", "%d_%m_%Y"):
        days: list[tuple[date, str]] = []
        for column in columns:
            with suppress(ValueError):
                days.append((datetime.strptime("_".join(column.lstrip("x").split("_")[:3]), layout).date(), column))
        days.sort()
        breaks = [column for (before, _), (day, column) in pairwise(days) if day != before + timedelta(days=1)]
        dated = {column for _, column in days}
        faults.append([column for column in columns if column not in dated] + breaks)
        if not faults[-1]:
            return dict(days)
    raise document.error("the columns are not one for each day", column=min(faults, key=len)[0])


def _counts(document: Document, columns: list[str]) -> pl.DataFrame:
    """Millions of cells in one cast. Corrections leave a few counties below zero, so the sign is checked on sums."""
    plain = document.rows.select(pl.col(columns).cast(pl.Int64, strict=False))
    return plain.with_columns(document.counts(column.name).alias(column.name) for column in plain if column.has_nulls())


def _names(document: Document) -> pl.DataFrame:
    country, province = document.names("country_region"), document.blanked("province_state").names("province_state")
    document.refuse(country.is_null(), "country_region", "is not a country")
    names = pl.DataFrame({"country": country, "province": province.fill_null("")})
    names = names.select(pl.all().str.replace_all("[\u2018\u2019]", "'"))
    return names.select(pl.all().str.to_lowercase().replace_strict(_SPELLINGS, default=pl.all()))


def _parse_series(document: Document) -> Parsed:
    refuse_empty(document)
    by_day = _days(document)
    days, columns = list(by_day), list(by_day.values())
    counts = _counts(document, columns)
    names = _names(document)
    if by_county := document.has("uid") and bool((names["country"] == "US").all()):
        if not document.has("population"):
            raise document.error("it has no column 'Population', so it is JHU's series of cases, not of deaths")
        document.refuse(names["province"] == "", "province_state", "is not a state")
        if lacking := [state for state in US_STATE_IDS if state not in names["province"]]:
            raise document.error(f"it has no rows for {lacking[0]}: it is truncated or was filtered")
        rows = names.with_columns(uid=document.counts("uid")).hstack(counts)
        rows = document.distinct(rows, ["uid"]) if rows["uid"].is_duplicated().any() else rows
    else:
        if days[0] == _FIRST_DAY and counts[columns[0]].sum() > _DEATHS_BY_FIRST_DAY:
            raise document.error(
                f"it starts above the {_DEATHS_BY_FIRST_DAY} deaths known on {_FIRST_DAY}, "
                "so it is JHU's series of cases or of recoveries, not of deaths"
            )
        rows = names.hstack(counts)
        rows = document.distinct(rows, names.columns) if names.is_duplicated().any() else rows
    rows = rows.sort(names.columns)
    first = rows.select(pl.struct(names.columns).is_first_distinct()).to_series()
    sums = np.add.reduceat(rows.select(columns).to_numpy(), first.arg_true().to_numpy(), axis=0)
    grid = rows.select(names.columns).filter(first)
    series = grid.join(pl.DataFrame({"day": days}), how="cross", maintain_order="left_right")
    series = series.with_columns(deaths=sums.ravel())
    for country, province, day, deaths in series.filter(pl.col("deaths") < 0).iter_rows():
        raise document.error(f"{province or country} has {deaths} deaths by {day}, and a count cannot be negative")
    scope = "US" if by_county else "global"
    return Parsed(series.with_columns(scope=pl.lit(scope)), part=f"{scope}, through {days[-1]}")


def _parse_places(document: Document) -> Parsed:
    refuse_empty(document)
    document = document.where(document.blanked("admin2").text("admin2").is_null())
    rows = _names(document).with_columns(
        iso3=place_ids(document, "iso3", blank=True),
        uid=document.counts("uid"),
        number=document.counts("code3", blank=True),
        population=document.counts("population", blank=True),
    )
    rows = document.distinct(rows, ["country", "province"])
    name = pl.when(pl.col("province") == "").then("country").otherwise("province")
    whole = (pl.col("province") == "") | (pl.col("uid") == pl.col("number")) | name.is_in(list(_OWN_IDS))
    region = pl.coalesce(
        pl.when(iso3=UNITED_STATES).then(name.replace_strict(US_STATE_IDS, default=None)),
        pl.when(iso3="CHN").then(name.replace_strict(CHINESE_PROVINCE_IDS, default=None)),
        pl.col("iso3") + "-" + name.str.to_uppercase().str.replace_all(r"\W+", "-"),
    )
    # Ships and `Unknown` have no people, and so no id. Their deaths still count towards their country's.
    places = rows.select(
        "country",
        "province",
        place_id=pl.when(whole)
        .then(name.replace_strict(_OWN_IDS, default=pl.col("iso3")))
        .when(pl.col("population") > 0)
        .then(region),
        place=name.str.strip_suffix("*").replace("US", "United States"),
        parent_id=pl.when(~whole.fill_null(False)).then("iso3"),
        population=pl.when(pl.col("population") > 0).then("population"),
    )
    if places.is_empty():
        raise document.error("it has no countries or provinces")
    return Parsed(places)


JHU_DEATHS = Source(
    name="jhu_deaths",
    title="JHU COVID-19 deaths by day",
    credit=_CREDIT,
    how_to_get="Run `mortality pull`, or import time_series_covid19_deaths_global.csv and _US.csv from "
    "github.com/CSSEGISandData/COVID-19",
    dating=Dating.REFERENCE,
    recognise=lambda document: document.has("province_state", "country_region") and bool(_day_columns(document)),
    parse=_parse_series,
    needs=(["province_state"], ["country_region"], ["<each day>", re.compile(r"\d{4,}")]),
)

JHU_PLACES = Source(
    name="jhu_places",
    title="JHU table of places",
    credit=_CREDIT,
    how_to_get="Run `mortality pull`, or import UID_ISO_FIPS_LookUp_Table.csv from github.com/CSSEGISandData/COVID-19",
    dating=Dating.REFERENCE,
    recognise=lambda document: not document.lacks(_PLACE_NEEDS) and not _day_columns(document),
    needs=_PLACE_NEEDS,
    parse=_parse_places,
)
