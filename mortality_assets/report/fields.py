"""A column of a report's table: its heading, and how it reads in the page, on an axis and in the workbook."""

import math
from dataclasses import dataclass
from datetime import date
from functools import partial

UNKNOWN = "n/a"
MINUS = "\N{MINUS SIGN}"


@dataclass(frozen=True)
class Field:
    """One column. Fields without an axis format are words, and stand on the left."""

    python: str
    excel: str
    axis: str | None
    name: str
    label: str

    def show(self, value: object) -> str:
        """A value as the page prints it. Unknown never reads as zero."""
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return UNKNOWN
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, date) and self.python.startswith("%d"):
            return format(value, self.python).lstrip("0")
        shown = format(value, self.python)
        if self.axis is None:
            return shown
        return shown.replace("-", MINUS) if any(digit in shown for digit in "123456789") else shown.lstrip("+-")


text = partial(Field, "", "@", None)
flag = partial(Field, "", "@", None)
day = partial(Field, "%d %b %Y", "yyyy-mm-dd", None)
month = partial(Field, "%b %Y", "mmm yyyy", None)
integer = partial(Field, "d", "0", "d")
count = partial(Field, ",.0f", "#,##0", ",.0f")
difference = partial(Field, "+,.0f", "+#,##0;-#,##0;0", ",.0f")
percent = partial(Field, ".1%", "0.0%", ".1~%")
signed_percent = partial(Field, "+.1%", "+0.0%;-0.0%;0.0%", "+.1~%")
rate = partial(Field, ",.2f", "#,##0.00", ",.2~f")
years = partial(Field, "+.2f", "+0.00;-0.00;0.00", ".2~f")
factor = partial(Field, ".3f", "0.000", ".2~f")

# For figures inside sentences.
as_count = count("", "").show
as_difference = difference("", "").show
as_percent = percent("", "").show
as_signed_percent = signed_percent("", "").show
as_rate = rate("", "").show
as_day = day("", "").show
as_month = month("", "").show
