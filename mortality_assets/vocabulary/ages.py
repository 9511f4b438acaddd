"""Age groups. A label is `<5`, `5-14` or `85+`, and a grouping is the tuple of its groups' first ages."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

import polars as pl

TEN_YEAR_STARTS = (0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85)


def age_labels(starts: Sequence[int]) -> tuple[str, ...]:
    """The labels of the groups that begin at these ages: `(0, 5, 15)` gives `<5`, `5-14`, `15+`."""
    closed = [f"<{end}" if start == 0 else f"{start}-{end - 1}" for start, end in zip(starts, starts[1:], strict=False)]
    return (*closed, f"{starts[-1]}+")


AGE_GROUPS = age_labels(TEN_YEAR_STARTS)


def age_bounds(label: str) -> tuple[int, int | None]:
    """The first and last age of a group, in our spelling or a publisher's. An open group has no last age."""
    text = re.sub(r"\s*\b(years?|yrs?)\b\s*|\s+", "", label.lower()).replace("\N{EN DASH}", "-")
    if match := re.fullmatch(r"(?:<|under)(\d+)", text):
        return 0, int(match[1]) - 1
    if match := re.fullmatch(r"(\d+)(?:\+|andover|andolder)", text):
        return int(match[1]), None
    if match := re.fullmatch(r"(\d+)(?:-(\d+))?", text):
        return int(match[1]), int(match[2] or match[1])
    raise ValueError(f"'{label}' is not an age group")


def age_label(first: int, last: int | None) -> str:
    """Our spelling of the group from `first` through `last`."""
    if last is None:
        return f"{first}+"
    return f"<{last + 1}" if first == 0 else f"{first}-{last}"


def first_overlap(labels: Iterable[str]) -> tuple[str, str] | None:
    """The youngest two of these groups that share an age, if any do."""
    ordered = sorted(set(labels), key=lambda label: (age_bounds(label)[0], label))
    for younger, older in pairwise(ordered):
        last = age_bounds(younger)[1]
        if last is None or last >= age_bounds(older)[0]:
            return younger, older
    return None


def containing_group(label: str, starts: Sequence[int] = TEN_YEAR_STARTS) -> str:
    """The group of a coarser grouping that holds all of `label`; a ValueError if it straddles two."""
    first, last = age_bounds(label)
    if first < starts[0] or any(first < start and (last is None or start <= last) for start in starts):
        raise ValueError(f"ages {label} do not fit inside one of the groups {', '.join(age_labels(starts))}")
    return age_labels(starts)[sum(start <= first for start in starts) - 1]


def age_start(column: str = "age_group") -> pl.Expr:
    """The first age of each label in a column, for sorting and comparing."""
    return pl.col(column).str.extract(r"^(\d+)").cast(pl.Int32).fill_null(0)


def group_of_age(age: pl.Expr, starts: Sequence[int] = TEN_YEAR_STARTS) -> pl.Expr:
    """The label of the group that holds each whole age."""
    index = pl.sum_horizontal([(age >= start).cast(pl.Int32) for start in starts]) - 1
    return index.replace_strict(dict(enumerate(age_labels(starts))), return_dtype=pl.String)
