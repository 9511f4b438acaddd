"""A place's newest weeks or months against one baseline."""

from mortality_assets.report.blocks import Tile
from mortality_assets.report.fields import as_count, as_day, as_month, as_percent, count
from mortality_assets.report.monitor import spans
from mortality_assets.report.monitor.model import Baseline, Reading
from mortality_assets.report.monitor.panel import Panel
from mortality_assets.report.monitor.spans import Row

_LOOKED_AT = {"week": 13, "month": 6}
"""How many of the newest periods are searched for unusual ones."""
_NAMED = 3
_DAYS_TO_SETTLE = 90
_HEADLINES = {
    "above": "Deaths were above the usual range",
    "below": "Deaths were below the usual range",
    "ordinary": "Deaths were within the usual range",
}
_CHART = ["last_day", "reported", "actual", "actual_lower_95", "actual_upper_95", "verdict"]
_CHART += ["expected", "expected_lower_95", "expected_upper_95"]


def reading(panel: Panel, place: Row, baseline: Baseline) -> Reading:
    """The headline, sentences, tiles and chart."""
    periods, blocks, years = (
        panel.excess(place["place"], baseline.key, every) for every in ("period", "4 weeks", "year")
    )
    if periods is None or blocks is None:
        return Reading("These deaths are not completed yet", ["The command mortality status says why."])
    rows = periods.to_dicts()
    counted = [row for row in rows if row["actual"] is not None]
    if not counted:
        return Reading("The newest deaths are hidden or missing", notes=spans.notes(rows))

    unit = place["unit"]
    newest = blocks.drop_nulls("actual").row(-1, named=True)
    year = None if years is None else years.row(-1, named=True)
    unreported, late_sentence = _late_reports(counted, unit)
    sentences = [f"{spans.comparison(newest)}{_meaning(newest)}", late_sentence]
    if left_out := len(rows) - 1 - rows.index(counted[-1]):
        which = f"{left_out} {unit}s are" if left_out > 1 else f"{unit} is"
        sentences.insert(1, f"The newest {which} left out, for want of an estimate. The note below says why.")
    tiles = [spans.tile("newest_period", f"Excess, newest {unit}", counted[-1])]
    if unit == "week":
        tiles.append(spans.tile("newest_weeks", "Excess, newest 4 weeks", newest))
    if year and year["excess"] is not None and year["expected"]:
        sentences.append(_year_to_date(year))
        tiles.append(spans.tile("year_to_date", f"Excess in {year['last_day'].year}", year))
    sentences += _unusual(counted[-_LOOKED_AT[unit] :], unit)
    shown = {"newest": spans.span(newest), "year": spans.span(year) if year else None}
    return Reading(
        _headline(newest, unit),
        sentences,
        [tile for tile in (*tiles, unreported) if tile and tile.value is not None],
        spans.notes([newest, *rows[-4:], *([year] if year else [])]),
        spans.columns(periods, *_CHART),
        {name: span for name, span in shown.items() if span},
    )


def _headline(newest: Row, unit: str) -> str:
    if unit == "month":
        when = f"in {as_month(newest['last_day'])}"
    else:
        weeks = round(((newest["last_day"] - newest["first_day"]).days + 1) / 7)
        when = f"in the {f'{weeks} weeks' if weeks > 1 else 'week'} to {as_day(newest['last_day'])}"
    if newest["expected"] is None:
        return f"There is no baseline to judge deaths by {when}"
    if newest["verdict"] is None:
        return f"There is no interval to judge deaths by {when}"
    if newest["verdict"] == "below" and _may_rise(newest):
        return f"Few deaths are reported {when}, and more may come"
    return f"{_HEADLINES[newest['verdict']]} {when}"


def _meaning(newest: Row) -> str:
    """What the interval says about the gap."""
    if newest["verdict"] is None:
        return ""
    if newest["verdict"] == "below" and _may_rise(newest):
        return " That is below the usual range, but late reports could explain it."
    if newest["verdict"] != "ordinary":
        return " The 95% interval of that gap excludes zero."
    if (newest["late_reports_share"] or 0) > 0.5:
        return " Late reports leave these deaths too uncertain to call that gap real."
    return " A gap of that size is ordinary."


def _may_rise(row: Row) -> bool:
    """Whether a recent count is taken as complete, so that its interval holds nothing for late reports."""
    is_recent: bool = (row["data_as_of"] - row["last_day"]).days < _DAYS_TO_SETTLE
    return is_recent and row["actual_upper_95"] == row["actual"]


def _late_reports(counted: list[Row], unit: str) -> tuple[Tile | None, str]:
    """The deaths that are still unreported, as a tile and a sentence."""
    newest = counted[-1]
    shown = [row for row in counted if row["reported"] is not None]
    unreported = sum(row["actual"] - row["reported"] for row in shown)
    hidden = len(counted) - len(shown)
    if unreported < 0.5 and not hidden:
        words = "No late reports are allowed for"
        if _may_rise(newest):
            return None, f"{words}, so the newest {unit}s may yet rise."
        return None, f"{words}: the counts are taken as complete."
    if newest["reported"] is None:
        newest_share = f"The publisher hides some of the newest {unit}'s count, so it is estimated."
    else:
        share = newest["reported"] / newest["actual"] if newest["actual"] else None
        newest_share = f"Reports cover {as_percent(share)} of the newest {unit}."
    if unreported < 0.5:
        return None, newest_share
    detail = f"In the {len(shown)} {unit}s whose counts are shown" if hidden else f"In the newest {len(shown)} {unit}s"
    tile = Tile(count("unreported", "Not yet reported"), unreported, f"{detail}. The estimates include them.")
    return tile, f"About {as_count(unreported)} deaths have yet to be reported. {newest_share}"


def _year_to_date(year: Row) -> str:
    is_whole = (year["last_day"].month, year["last_day"].day) == (12, 31)
    when = f"{'In' if is_whole else 'So far in'} {year['last_day'].year}"
    if year["coverage"] < spans.WHOLE or year["first_day"].timetuple().tm_yday > 7:
        when = f"On the days with data from {spans.days(year)}"
    return f"{when}, deaths are {spans.gap(year)} those expected, {spans.judgement(year)}."


def _unusual(rows: list[Row], unit: str) -> list[str]:
    """The periods whose own interval excludes zero."""
    judged = [row for row in rows if row["verdict"]]
    if len(judged) < 2:
        return []
    found = []
    for verdict in ("above", "below"):
        if ends := [row["last_day"] for row in judged if row["verdict"] == verdict]:
            named = ", ".join(map(as_day if unit == "week" else as_month, ends))
            which = f" ({'ending ' if unit == 'week' else ''}{named})" if len(ends) <= _NAMED else ""
            found.append(f"{len(ends)} {'was' if len(ends) == 1 else 'were'} {verdict} the usual range{which}")
    if not found:
        return [f"None of the newest {len(judged)} {unit}s was unusual."]
    is_few = sum(row["verdict"] != "ordinary" for row in judged) <= _NAMED
    chance = " One in 20 falls outside it by chance." if is_few else ""
    if any(row["verdict"] == "below" and _may_rise(row) for row in judged):
        chance += " Late reports could explain a low count."
    return [f"Of the newest {len(judged)} {unit}s, {' and '.join(found)}.{chance}"]
