"""Which causes a WONDER export holds. They are known by their ICD-10 codes, since WONDER's wording changes."""

import re

import polars as pl

from mortality_assets.sources.decoding import normalise
from mortality_assets.sources.wonder.export import Export
from mortality_assets.vocabulary.causes import COVID, FIRST_COVID_MONTH, ICD_CODES, NATURAL
from mortality_assets.vocabulary.icd import Codes, codes, exact_cover

_UNDERLYING = re.compile(r"(ucd_)?(icd_10_113_cause_list|icd_10_codes|icd_chapter|icd_sub_chapter)")
"""A name that starts with MCD means any mention on the certificate, which is another count."""
_LIST = r"\*?[A-Z]\d\d[-A-Z\d.,*\s]*"


def cause_dimension(export: Export) -> str | None:
    """The dimension by which its rows split the underlying cause."""
    return next((name for name in export.groups if _UNDERLYING.fullmatch(name)), None)


def cause_filters(export: Export) -> list[str]:
    """The footer's filters on the underlying cause."""
    return [name for name in export.filters if _UNDERLYING.fullmatch(normalise(name))]


def row_items(export: Export) -> pl.Series:
    """Each row's entry in the cause list; blank where the whole export is one cause."""
    if (dimension := cause_dimension(export)) is None:
        return pl.repeat("", export.document.rows.height, eager=True)
    return export.document.labels(export.groups[dimension], str.upper)


def causes_of_items(export: Export) -> pl.DataFrame:
    """Each `cause` that the export holds in full, with the values of `row_items` (`item`) that add up to it."""
    items = _item_codes(export)
    wanted = {cause: codes(text) for cause, text in ICD_CODES.items()}
    if (export.months() < FIRST_COVID_MONTH).all():
        # Before COVID-19, natural causes are the same with and without the chapter that holds it.
        wanted[NATURAL] -= codes("U07")
        items = {item: found if found == wanted[COVID] else found - codes("U07") for item, found in items.items()}
    pairs = [(cause, item) for cause, needed in wanted.items() for item in exact_cover(needed, items.items())]
    if not pairs:
        chosen = "; ".join(f"{name}: {export.filters[name][:80]}" for name in cause_filters(export))
        known = "; ".join(f"{cause} {text}" for cause, text in ICD_CODES.items() if cause != "traffic")
        raise export.document.error(
            f"{f'its filter ({chosen}) gives' if chosen else 'its rows give'} none of the causes in full. "
            f"Their ICD-10 codes are: {known}; and the 113-cause list's motor vehicle accidents"
        )
    return pl.DataFrame(pairs, schema=["cause", "item"], orient="row")


def _item_codes(export: Export) -> dict[str, Codes]:
    chosen = [_filter_codes(export, name) for name in cause_filters(export)]
    if (dimension := cause_dimension(export)) is None:
        return {"": frozenset.intersection(*chosen)}
    labels = pl.DataFrame({"item": row_items(export), "label": export.document.rows[dimension]})
    items = {}
    for item, label in labels.unique("item", maintain_order=True).iter_rows():
        found = _codes_in(f"{item} ()") or _codes_in(label or "")
        # A filter that cuts through an entry leaves only part of its deaths.
        if found and all(found <= kept for kept in chosen):
            items[item] = found
    return items


def _filter_codes(export: Export, name: str) -> Codes:
    entries = [entry.strip() for entry in re.split(r";(?![^()]*\))", export.filters[name])]
    found = [_codes_in(entry) for entry in entries]
    if None in found:
        raise export.document.error(f"its footer's filter {name} has no ICD-10 codes in '{entries[found.index(None)]}'")
    return frozenset().union(*filter(None, found))


def _codes_in(entry: str) -> Codes | None:
    """The codes of `I11 (Hypertensive heart disease)` or of `#Diseases of heart (I00-I09,I11,I13,I20-I51)`."""
    match = re.fullmatch(rf"({_LIST})\(.*\)", entry) or re.fullmatch(rf".*\(({_LIST})\)", entry)
    try:
        return codes(match[1]) if match else None
    except ValueError:
        return None
