// The monitor's charts, as Vega-Lite. Each takes its rows and returns its layers, its legend and its caption.

const INK = "#1c2530";
const GREY = "#6b7683";
const BAND = "#d5dbe2";
const COUNT = ",.0f";
const SHARE = "+.1%";

const dayAxis = (field, title) => ({ field, title, type: "temporal", scale: { type: "utc" } });
const valueAxis = (field, title, format) => ({
  field, title, type: "quantitative", scale: { zero: false }, axis: { format, tickCount: 6 },
});
const tip = (field, title, format = COUNT) => ({ field, title, format, type: "quantitative" });
const dayTip = (field, title) => ({ field, title, type: "temporal", timeUnit: "utcyearmonthdate", format: "%-d %b %Y" });
const periodEnd = (unit) => (unit === "week" ? "Week ending" : "Month ending");

// A rule that follows the pointer to the nearest period, and carries that period's figures.
function pointer(x, tooltip) {
  return {
    params: [{ name: "pointed", select: { type: "point", on: "pointerover", clear: "pointerout", nearest: true, encodings: ["x"] } }],
    mark: { type: "rule", color: GREY },
    encoding: { x, tooltip, opacity: { condition: { param: "pointed", empty: false, value: 0.6 }, value: 0 } },
  };
}

function nowChart(rows, unit) {
  const x = dayAxis("last_day", periodEnd(unit));
  const y = (field) => valueAxis(field, `Deaths a ${unit}`, ",~f");
  const has = (field) => rows.some((row) => (row[field] ?? null) !== null);
  const band = (name, color, opacity) => ({
    mark: { type: "area", color, opacity }, encoding: { x, y: y(`${name}_lower_95`), y2: { field: `${name}_upper_95` } },
  });
  const marked = (verdict, shape, color) => ({
    transform: [{ filter: { field: "verdict", equal: verdict } }],
    mark: { type: "point", filled: true, opacity: 1, size: 80, shape, color }, encoding: { x, y: y("actual") },
  });
  const isLate = rows.some((row) => row.actual_upper_95 > row.actual_lower_95);
  const layers = [];
  const legend = [["line", "Deaths"]];
  const tooltip = [dayTip("last_day", periodEnd(unit)), tip("actual", "Deaths")];
  if (has("expected_lower_95")) {
    layers.push(band("expected", BAND, 0.75));
    legend.push(["usual", "Usual range"]);
  }
  if (has("expected")) {
    layers.push({ mark: { type: "line", color: GREY, strokeDash: [6, 4], strokeWidth: 1.5 }, encoding: { x, y: y("expected") } });
    legend.push(["dashed", "Expected"]);
    tooltip.push(tip("expected", "Expected"));
  }
  if (isLate) {
    layers.push(band("actual", BELOW, 0.3));
    legend.push(["late", "Doubt from late reports"]);
    tooltip.push(tip("actual_lower_95", "Deaths, 95% low"), tip("actual_upper_95", "Deaths, 95% high"), tip("reported", "Reported so far"));
  }
  layers.push({ mark: { type: "line", color: INK, strokeWidth: 2.2, point: rows.length < 15 && { color: INK } }, encoding: { x, y: y("actual") } });
  for (const [verdict, shape, color] of [["above", "triangle-up", ABOVE], ["below", "triangle-down", BELOW]]) {
    if (rows.some((row) => row.verdict === verdict)) {
      layers.push(marked(verdict, shape, color));
      legend.push([verdict, `Unusually ${verdict === "above" ? "high" : "low"}`]);
    }
  }
  const caption = [
    isLate ? "Deaths include an estimate of those not yet reported." : "",
    has("expected_lower_95") ? `The usual range should hold 19 ${unit}s in 20.` : "",
    "The scale does not start at zero.",
  ];
  return { layers: [...layers, pointer(x, tooltip)], legend, caption: caption.join(" "), height: 270 };
}

function yearsChart(rows) {
  const x = { ...dayAxis("last_day", null), timeUnit: "utcyearmonth" };
  const y = (field) => valueAxis(field, "Excess, as a share of expected", "+.0%");
  const tooltip = [dayTip("last_day", "Month to"), tip("share", "Excess", SHARE), tip("share_low", "95% low", SHARE), tip("share_high", "95% high", SHARE)];
  return {
    layers: [
      { mark: { type: "area", color: BAND }, encoding: { x, y: y("share_low"), y2: { field: "share_high" } } },
      { mark: { type: "rule", color: GREY, strokeDash: [6, 4] }, data: { values: [{ share: 0 }] }, encoding: { y: y("share") } },
      { mark: { type: "line", color: INK, strokeWidth: 2, point: rows.length < 15 && { color: INK } }, encoding: { x, y: y("share") } },
      pointer(x, tooltip),
    ],
    legend: [["line", "Excess by month"], ["usual", "95% interval"], ["dashed", "Pre-pandemic trend"]],
    caption: "The interval holds late reports, the trend's own error and ordinary variation.",
    height: 220,
  };
}

function revisionsChart(rows, unit) {
  const x = dayAxis("period_end", periodEnd(unit));
  const y = (field) => valueAxis(field, `Deaths a ${unit}`, ",~f");
  const earlier = [{ filter: "datum.release_date" }];
  const tooltip = [
    dayTip("release_date", "Release"), dayTip("period_end", periodEnd(unit)), tip("reported", "Reported then"),
    tip("estimate", "Estimated then"), tip("lower_95", "95% low"), tip("upper_95", "95% high"), tip("now", "Estimated today"),
  ];
  return {
    layers: [
      { transform: [{ filter: "!datum.release_date" }], mark: { type: "line", color: INK, strokeWidth: 2 }, encoding: { x, y: y("now") } },
      { transform: earlier, mark: { type: "rule", color: BELOW, strokeWidth: 1.5 }, encoding: { x, y: y("lower_95"), y2: { field: "upper_95" } } },
      { transform: earlier, mark: { type: "point", color: GREY, size: 55, opacity: 1 }, encoding: { x, y: y("reported"), tooltip } },
      { transform: earlier, mark: { type: "circle", color: BELOW, size: 70, opacity: 1 }, encoding: { x, y: y("estimate"), tooltip } },
    ],
    legend: [["line", "As known today"], ["dot", "Our first estimate, with its 95% interval"], ["ring", "Reported at the time"]],
    caption: `Each earlier release's newest ${unit}, which is the hardest to estimate.`,
    height: 220,
  };
}

// Draws a chart in a figure, or hides the figure if there is no data. A later call wins over an unfinished one.
function draw(figure, makeChart, columns, unit) {
  figure.hidden = !columns;
  figure.redraw = () => draw(figure, makeChart, columns, unit);
  if (!columns) return;
  const box = figure.querySelector(".drawing");
  const rows = records(columns);
  const { layers, legend, caption, height } = makeChart(rows, unit);
  const width = box.clientWidth;
  const spec = {
    data: { values: rows }, layer: layers, width, height, autosize: { type: "fit-x", contains: "padding" },
    config: {
      font: getComputedStyle(box).fontFamily,
      view: { stroke: null },
      axis: { labelFontSize: 11, labelColor: INK, titleFontWeight: "normal", titleColor: GREY, gridColor: "#e9ecef", domain: false },
      axisY: { ticks: false, labelPadding: 6 },
      axisX: { grid: false, domain: true, tickCount: Math.max(3, Math.floor(width / 110)), labelSeparation: 8, labelExpr: DATE_LABEL },
    },
  };
  const keys = legend.map(([style, label]) => element("span", { className: `key ${style}` }, label));
  const canvas = element("div", { className: "chart" });
  figure.querySelector("figcaption").textContent = caption;
  box.style.minHeight = `${height + 60}px`;
  box.replaceChildren(element("p", { className: "legend" }, ...keys, simulatedTag()), canvas);
  const previous = figure.drawing;
  figure.drawing = vegaEmbed(canvas, spec, { renderer: "svg", actions: false }).then(async (result) => {
    (await previous)?.finalize();
    canvas.dataset.drawn = width;
    return result;
  });
}

// Ticks on the first of a month read "Mar 2025", and others "8 Mar".
const DATE_LABEL = "utcFormat(datum.value, utcdate(datum.value) == 1 ? '%b %Y' : '%-d %b')";
