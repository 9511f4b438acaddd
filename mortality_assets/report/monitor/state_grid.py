"""The states as equal tiles, roughly where they lie on a map."""

from collections.abc import Sequence

from mortality_assets.report.monitor.model import Place

# Each state's postal code and FIPS number.
_MAP = """
    AK02 .    .    .    .    .    .    .    .    .    ME23
    .    .    .    .    .    WI55 .    .    .    VT50 NH33
    WA53 ID16 MT30 ND38 MN27 IL17 MI26 .    NY36 MA25 .
    OR41 NV32 WY56 SD46 IA19 IN18 OH39 PA42 NJ34 CT09 RI44
    CA06 UT49 CO08 NE31 MO29 KY21 WV54 VA51 MD24 DE10 .
    .    AZ04 NM35 KS20 AR05 TN47 NC37 SC45 DC11 .    .
    .    .    .    OK40 LA22 MS28 AL01 GA13 .    .    .
    HI15 .    .    TX48 .    .    .    .    FL12 .    .
"""
CELLS = {
    f"US{cell[2:]}": {"code": cell[:2], "row": row, "column": column}
    for row, line in enumerate(_MAP.strip().splitlines(), 1)
    for column, cell in enumerate(line.split(), 1)
    if cell != "."
}


def tiles(places: Sequence[Place]) -> list[dict[str, object]]:
    """The states of the newest panel that has several, each with its position in `places`."""
    by_panel: dict[str, list[dict[str, object]]] = {}
    for number, place in enumerate(places):
        if place.place in CELLS and not place.is_own:
            by_panel.setdefault(place.panel, []).append({"place": number, **CELLS[place.place]})
    return next((found for found in by_panel.values() if len(found) > 1), [])
