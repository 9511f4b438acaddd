"""Immigrant visas by month, and immigrants by sex and age. Both are plain layouts of ours."""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.ages import age_bounds
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES

_SHARE_COLUMNS = ("immigrants", "share")
_VISA_NEEDS = (["month"], ["immigrant_visas"])
_SHARE_NEEDS = (["sex"], ["age_group"], _SHARE_COLUMNS)
_SHARE_ROUNDING = 0.02


def _parse_visas(document: Document) -> Parsed:
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")
    months = document.months("month")
    frame = document.distinct(pl.DataFrame({"month": months, "visas": document.counts("immigrant_visas")}), ["month"])
    every = pl.date_range(frame["month"][0], frame["month"][-1], "1mo", eager=True)
    if lacking := set(every) - set(frame["month"]):
        raise document.error(f"it has no row for {min(lacking):%Y-%m}. Write 0 for a month without visas")
    return Parsed(frame)


def _age_range(label: str) -> str:
    first, last = age_bounds(label)
    if last is not None and last < first:
        raise ValueError("it ends before it starts")
    return f"{first}+" if last is None else f"{first}-{last}"


def _parse_shares(document: Document) -> Parsed:
    column = document.require(*_SHARE_COLUMNS)
    weights = document.numbers(column) if column == "share" else document.counts(column)
    document.refuse(weights < 0, column, "is negative")
    cells = {"sex": document.labels("sex", SEX_SPELLINGS), "ages": document.labels("age_group", _age_range)}
    frame = document.distinct(pl.DataFrame(cells).with_columns(weight=weights), ["sex", "ages"])
    for sex in SEXES:
        _refuse_gaps_and_overlaps(document, sex, frame.filter(sex=sex)["ages"].to_list())
    total = float(frame["weight"].sum())
    if column == "share" and all(abs(total / whole - 1) > _SHARE_ROUNDING for whole in (1, 100)):
        raise document.error(f"the shares of both sexes together sum to {total:g}, not to 1 or 100", column=column)
    if total == 0:
        raise document.error("every count is 0", column=column)
    firsts = pl.Series([age_bounds(ages)[0] for ages in frame["ages"]], dtype=pl.Int32)
    shares = frame.select("sex", first_age=firsts, share=(pl.col("weight") / total).round(12))
    return Parsed(shares.sort("sex", "first_age"))


def _refuse_gaps_and_overlaps(document: Document, sex: str, bands: list[str]) -> None:
    next_age: int | None = 0
    for band in sorted(bands, key=lambda band: age_bounds(band)[0]):
        first, last = age_bounds(band)
        if next_age is None or first < next_age:
            raise document.error(f"{sex} ages {band} overlap another row. Leave out totals", column="age_group")
        if first > next_age:
            break
        next_age = None if last is None else last + 1
    if next_age is not None:
        raise document.error(
            f"it has no row for {sex}, age {next_age}. The groups must run from 0 to an open one, such as 75+"
        )


IMMIGRANT_VISAS = Source(
    name="immigrant_visas",
    title="immigrant visas by month",
    credit="US Department of State, Monthly Immigrant Visa Issuance Statistics; public domain",
    how_to_get=(
        "Optional. Sum the monthly immigrant visa issuances at travel.state.gov into a CSV with the columns month "
        "(such as 2019-01) and immigrant_visas, and import it"
    ),
    dating=Dating.REFERENCE,
    recognise=lambda document: not document.lacks(_VISA_NEEDS),
    needs=_VISA_NEEDS,
    plain=True,
    parse=_parse_visas,
)

IMMIGRANT_SHARES = Source(
    name="immigrant_shares",
    title="immigrants by sex and age",
    credit="Supplied by the user",
    how_to_get=(
        "Optional. Copy Table 8 of the Yearbook of Immigration Statistics into a CSV with the columns sex, age_group "
        "and immigrants (or share), and import it"
    ),
    dating=Dating.REFERENCE,
    recognise=lambda document: not document.lacks(_SHARE_NEEDS),
    needs=_SHARE_NEEDS,
    plain=True,
    parse=_parse_shares,
)
