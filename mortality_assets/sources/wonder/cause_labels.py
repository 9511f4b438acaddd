"""Which causes a WONDER export holds. They are known by their ICD-10 codes, since WONDER's wording changes."""

import polars as pl

from mortality_assets.sources.decoding import normalise
from mortality_assets.sources.wonder import footer
from mortality_assets.sources.wonder.export import Export
from mortality_assets.sources.wonder.filters import UNDERLYING, codes_in, spell
from mortality_assets.vocabulary.causes import COVID, FIRST_COVID_MONTH, ICD_CODES, NATURAL
from mortality_assets.vocabulary.icd import Codes, codes, exact_cover

_MOST_CODES_SHOWN = 12


def cause_dimension(export: Export) -> str | None:
    """The dimension by which its rows split the underlying cause."""
    return next((name for name in export.groups if UNDERLYING.fullmatch(name)), None)


def cause_filters(export: Export) -> list[str]:
    """The footer's filters on the underlying cause."""
    return [name for name in export.filters if UNDERLYING.fullmatch(normalise(name))]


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
        raise export.document.error(_explain_no_cause(export, items, wanted))
    return pl.DataFrame(pairs, schema=["cause", "item"], orient="row")


def _explain_no_cause(export: Export, items: dict[str, Codes], wanted: dict[str, Codes]) -> str:
    """Names the codes by which the export differs from the nearest cause."""
    held = frozenset[int]().union(*items.values())
    nearest = max(wanted, key=lambda cause: len(held & wanted[cause]) / len(held | wanted[cause]))
    origin = f"its filter ({'; '.join(cause_filters(export))}) gives" if cause_filters(export) else "its rows give"
    differences = [
        f"{verb} {_listed(found)}"
        for verb, found in (("also has", held - wanted[nearest]), ("lacks", wanted[nearest] - held))
        if found
    ]
    if held & wanted[nearest] and differences:
        found = f"The nearest is {nearest} ({ICD_CODES[nearest]}), but the export {', and '.join(differences)}"
    else:
        found = f"It has {_listed(held) or 'no whole entry with ICD-10 codes'}"
    known = "; ".join(f"{cause} {text}" for cause, text in ICD_CODES.items() if cause != "traffic")
    return (
        f"{origin} none of the causes in full. {found}. "
        f"The causes are: {known}; and the 113-cause list's motor vehicle accidents"
    )


def _listed(found: Codes) -> str:
    ranges = spell(found)
    return ", ".join(ranges[:_MOST_CODES_SHOWN]) + ", ..." * (len(ranges) > _MOST_CODES_SHOWN)


def _item_codes(export: Export) -> dict[str, Codes]:
    chosen = [_filter_codes(export, name) for name in cause_filters(export)]
    if (dimension := cause_dimension(export)) is None:
        return {"": frozenset.intersection(*chosen)}
    rows = export.document
    labels = pl.DataFrame(
        {"item": row_items(export), "label": rows.rows[rows.find(dimension) or rows.require(export.groups[dimension])]}
    )
    items = {}
    for item, label in labels.unique("item", maintain_order=True).iter_rows():
        found = codes_in(item) or codes_in(label or "")
        # A filter that cuts through an entry leaves only part of its deaths.
        if found and all(found <= kept for kept in chosen):
            items[item] = found
    return items


def _filter_codes(export: Export, name: str) -> Codes:
    entries = footer.items(export.filters[name])
    found = [codes_in(entry) for entry in entries]
    if None in found:
        raise export.document.error(f"its footer's filter {name} has no ICD-10 codes in '{entries[found.index(None)]}'")
    return frozenset().union(*filter(None, found))
