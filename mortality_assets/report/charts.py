"""Draws a chart's description as Vega-Lite."""

from calendar import timegm
from collections.abc import Sequence
from datetime import date
from typing import Any

import altair as alt
import polars as pl
from altair.utils.schemapi import debug_mode

from mortality_assets.report.blocks import Chart, Lines, Rows

SIMULATED = "SIMULATED DATA"

# Okabe and Ito's colours. Neighbours in a legend also differ in dash or in shape.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3])
_SHAPES = ("circle", "diamond", "square", "triangle-up")
_INK, _GREY, _GRID = "#1c2530", "#6b7683", "#e6e9ed"
_ROW_HEIGHT = 21
_CONFIG = {
    "font": "system-ui, 'Segoe UI', Helvetica, Arial, 'Liberation Sans', sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 11, "titleFontSize": 11, "titleFontWeight": "normal", "labelColor": _INK}
    | {"titleColor": "#4a5562", "gridColor": _GRID, "domainColor": "#b6bec8", "tickColor": "#b6bec8"},
    "legend": {"orient": "top", "title": None, "labelFontSize": 12, "labelLimit": 240, "offset": 8},
    "title": {"anchor": "start", "fontSize": 13, "color": _INK, "subtitleColor": "#9a3412", "subtitleFontSize": 10}
    | {"subtitleFontWeight": "bold"},
}


def specification(
    chart: Chart, *, simulated: bool, beside: Sequence[Chart] = (), still: bool = False
) -> dict[str, Any]:
    """A chart with its data, as wide as its container. It shares its value scale with the charts `beside` it.

    A `still` chart lacks the strips that answer the pointer, which take half the time of drawing a picture.
    """
    with debug_mode(False):  # Altair would check every part against Vega-Lite's schema, which takes most of the time.
        scale = _value_scale(chart, beside or [chart])
        layers = _rows(chart, scale) if isinstance(chart, Rows) else _lines(chart, scale, still)
        spec: dict[str, Any] = alt.layer(*layers, data=alt.NamedData("rows")).to_dict(validate=False)
    height = _ROW_HEIGHT * chart.table.frame.height if isinstance(chart, Rows) else 230 if beside else 280
    spec |= {"width": "container", "height": height, "config": _CONFIG}
    spec["datasets"] = spec.get("datasets", {}) | _datasets(chart)
    spec["autosize"] = {"type": "fit-x", "contains": "padding"}
    if chart.title:
        spec["title"] = {"text": chart.title, "subtitle": SIMULATED if simulated else ""}
    elif simulated:
        spec["title"] = {"text": SIMULATED, "color": "#9a3412", "fontSize": 10}
    return spec


def _datasets(chart: Chart) -> dict[str, list[dict[str, object]]]:
    """`rows` has a record for each row, and `points` one for each value. Users' words go nowhere but here."""
    table = chart.table
    rows: list[dict[str, Any]] = []
    points: list[dict[str, object]] = []
    for row in table.frame.fill_nan(None).to_dicts():
        at = _position(row[chart.along])
        bounds = dict(zip(("low", "high"), (row[name] for name in chart.interval or ()), strict=False))
        rows.append({"at": at, **bounds} | {f"t{n}": f.show(row[f.name]) for n, f in enumerate(table.fields)})
        points += [
            {"at": at, "series": table.field(name).label, "value": row[name], "order": order}
            for order, name in enumerate(chart.series)
        ]
    if isinstance(chart, Lines):  # A row's tooltip shows from half-way to the row before, to half-way to the next.
        for before, row, after in zip([*rows[:1], *rows], rows, [*rows[1:], *rows[-1:]], strict=False):
            row |= {"left": (before["at"] + row["at"]) / 2, "right": (row["at"] + after["at"]) / 2}
    return {"rows": rows, "points": points}


def _position(value: object) -> object:
    """A date as milliseconds of UTC, so that it is the same day in every reader's time zone."""
    return 1000 * timegm(value.timetuple()) if isinstance(value, date) else value


def _value_scale(chart: Chart, together: Sequence[Chart]) -> alt.Scale:
    values = [] if chart.reference is None else [chart.reference]
    for other in together:
        frame = other.table.frame.fill_nan(None)
        shown = frame.select(*other.series, *(other.interval or ())).cast(pl.Float64)
        values += [value for row in shown.rows() for value in row if value is not None]
        if isinstance(other, Rows) and other.mark == "bar":
            for row in frame.select(other.series).fill_null(0).rows():
                values += [sum(max(value, 0) for value in row), sum(min(value, 0) for value in row)]
    if isinstance(chart, Lines) and chart.zero:
        values.append(0)
    low, high = min(values, default=0), max(values, default=1)
    margin = (high - low) * 0.04 or 1
    return alt.Scale(domain=[low and low - margin, high and high + margin], nice=False, zero=False)


def _tooltip(chart: Chart) -> list[alt.Tooltip]:
    return [alt.Tooltip(f"t{n}:N", title=field.label) for n, field in enumerate(chart.table.fields)]


def _by_series(chart: Chart, values: Sequence[Any]) -> dict[str, Any]:
    """The arguments of a channel that tells the series apart."""
    labels = [chart.table.field(name).label for name in chart.series]
    scale = alt.Scale(domain=labels, range=[values[n % len(values)] for n in range(len(labels))])
    return {"shorthand": "series:N", "scale": scale, **({} if len(labels) > 1 else {"legend": None})}


def _points() -> alt.Chart:
    return alt.Chart(alt.NamedData("points"))


def _lines(chart: Lines, scale: alt.Scale, still: bool) -> list[alt.Chart]:
    along, steps = chart.table.field(chart.along), chart.table.frame[chart.along]
    if steps.dtype == pl.Date:
        months = (steps[-1] - steps[0]).days / 30
        axis = alt.Axis(format="%b %Y" if months > 5 else "%d %b", grid=False, labelSeparation=10, labelFlush=True)
        kind, extent = "T", alt.Scale(type="utc")
    else:
        axis = alt.Axis(format=along.axis or "", tickMinStep=1, grid=False)
        kind, extent = "Q", alt.Scale(zero=False, nice=False)
    values = alt.Axis(
        format=chart.table.field(chart.series[0]).axis or "", tickCount=6, domain=False, ticks=False, labelPadding=6
    )

    def x(column: str = "at") -> alt.X:
        return alt.X(f"{column}:{kind}", title=along.label, scale=extent, axis=axis)

    def y(column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title=chart.unit, scale=scale, axis=values)

    layers = [
        alt.Chart(alt.InlineData([{"at": _position(max(start, steps[0])), "to": _position(steps[-1])}]))
        .mark_rect(color=_GREY, opacity=0.13)
        .encode(x=x(), x2="to:T")
        for start in chart.shaded
    ]
    if chart.reference is not None:
        layers.append(alt.Chart(alt.InlineData([{"v": chart.reference}])).mark_rule(color=_GREY).encode(y=y("v")))
    if chart.interval:
        layers.append(alt.Chart().mark_area(color=_COLOURS[0], opacity=0.25).encode(x=x(), y=y("low"), y2="high:Q"))
    styles = [chart.styles.get(name) for name in chart.series]
    colours = _by_series(chart, [_GREY if s == "faint" else c for s, c in zip(styles, _COLOURS, strict=False)])
    colours.setdefault("legend", alt.Legend(symbolType="stroke", symbolSize=500, symbolStrokeWidth=2))
    dashes = [_DASHES[{None: 0, "dashed": 1, "faint": 2}[style]] for style in styles] if chart.styles else _DASHES
    line = _points().encode(x=x(), y=y("value"))
    layers.append(
        line.mark_line(strokeWidth=2).encode(
            alt.Color(**colours), strokeDash=alt.StrokeDash(**_by_series(chart, dashes))
        )
    )
    if chart.points or len(steps) == 1:
        layers.append(line.mark_circle(size=28, opacity=1).encode(alt.Color(**colours)))
    if still:
        return layers
    pointed = alt.selection_point("pointed", on="pointerover", clear="pointerout", empty=False)
    lit = alt.when(pointed).then(alt.value(0.15)).otherwise(alt.value(0))
    strips = (
        alt.Chart()
        .mark_rect(color=_INK)
        .encode(x("left"), x2=alt.X2(field="right"), opacity=lit, tooltip=_tooltip(chart))
    )
    return [*layers, strips.add_params(pointed)]


def _rows(chart: Rows, scale: alt.Scale) -> list[alt.Chart]:
    labels = alt.Axis(ticks=False, domain=False, grid=chart.mark == "dot", labelPadding=6)
    y = alt.Y("at:N", title=None, sort=None, axis=labels)
    values = alt.Axis(format=chart.table.field(chart.series[0]).axis or "", tickCount=5, labelSeparation=8)

    def x(column: str) -> alt.X:
        return alt.X(f"{column}:Q", title=chart.unit, scale=scale, axis=values)

    marks = _points().encode(x=x("value"), y=y, color=alt.Color(**_by_series(chart, _COLOURS)))
    if chart.mark == "bar":
        layers = [marks.mark_bar(size=13).encode(order="order:Q")]
    else:
        layers = [marks.mark_point(filled=True, size=65, opacity=0.9).encode(alt.Shape(**_by_series(chart, _SHAPES)))]
    if chart.reference is not None:
        layers.append(alt.Chart(alt.InlineData([{"v": chart.reference}])).mark_rule(color=_GREY).encode(x=x("v")))
    if chart.interval:
        layers.append(alt.Chart().mark_rule(color=_INK, strokeWidth=1.3).encode(x=x("low"), x2="high:Q", y=y))
    # First, so that every category has its row, and in the table's order, even where its values are unknown.
    row = alt.Chart().mark_rule(strokeWidth=_ROW_HEIGHT, opacity=0).encode(y=y, tooltip=_tooltip(chart))
    return [row, *layers, row]
