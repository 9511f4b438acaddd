"""Sets of ICD-10 codes, so that two spellings of one cause of death compare equal."""

import re
from collections.abc import Iterable

Codes = frozenset[int]
"""Four-character codes as numbers. A three-character category is its ten subdivisions."""

_CODE = r"\*?([A-Z])(\d\d)(?:\.(\d))?"
_RANGE = re.compile(rf"{_CODE}(?:-{_CODE})?")


def _expand(text: str) -> Codes:
    found: set[int] = set()
    for item in re.sub(r"\s", "", text).upper().split(","):
        if not (match := _RANGE.fullmatch(item)):
            raise ValueError(f"'{item}' is not an ICD-10 code or range")
        first = match.groups()[:3]
        last = match.groups()[3:] if match[4] else first
        found.update(range(_number(*first, default=0), _number(*last, default=9) + 1))
    return frozenset(found)


def _number(letter: str, category: str, digit: str | None, *, default: int) -> int:
    return (ord(letter) - ord("A")) * 1000 + int(category) * 10 + (int(digit) if digit else default)


_UNUSED = _expand(
    "C27-C29,C35-C36,C42,C59,C87,C89,C98-C99,D49,D90-D99,E89-F00,G99,H58-H59,H94-H99,I03-I04,I29,J07-J08,J71-J79,"
    "J87-J89,J99,K93-K99,L99,N99,P97-P99,R97,U00,U04-U06,U08-U99,Y37-Y39,Y87.3-Y87.9,Y89.2-Y89.8"
)
"""The gaps between WONDER's chapters and blocks. No death has these as its underlying cause."""
_TERRORISM = _expand("U01-U03")
"""NCHS's own codes, which its cause lists count as external and the ICD's chapter V01-Y89 does not."""


def codes(text: str) -> Codes:
    """The codes of a list such as `I00-I09,I11,Y87.0`, less those on which spellings of one cause differ."""
    return _expand(text) - _UNUSED - _TERRORISM


def exact_cover(wanted: Codes, items: Iterable[tuple[str, Codes]]) -> list[str]:
    """The names of items that make up `wanted` without overlap, or none. Of nested items, the larger is taken."""
    left, taken = wanted, []
    for name, item in sorted(items, key=lambda pair: -len(pair[1])):
        if item and item <= left:
            left -= item
            taken.append(name)
    return [] if left else taken
