// Builds the monitor's elements. Words are always added as text and never as HTML, so a user's labels stay labels.

const monitor = JSON.parse(document.getElementById("monitor-data").textContent);
const byId = (id) => document.getElementById(id);
const part = (section, name) => section.querySelector(`[data-part="${name}"]`);

// Orange and blue differ for readers without colour vision too. A mark or a number always says the same.
const ABOVE = "#c2410c";
const BELOW = "#0069a8";
const MARKS = { above: "▲", below: "▼" };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function simulatedTag() {
  return monitor.simulated ? element("span", { className: "tag" }, " Simulated") : "";
}

// A background that deepens with a share, and is deepest at `fullShare`.
function shade(target, share, fullShare) {
  const depth = Math.min(1, Math.abs(share) / fullShare);
  target.style.background = `color-mix(in srgb, ${share > 0 ? ABOVE : BELOW} ${Math.round(depth * 100)}%, white)`;
  target.style.color = depth > 0.75 ? "white" : "black";
}

function showWarnings(section, warnings) {
  const paragraphs = [...new Set(warnings)].map((words) => element("p", { className: "warning" }, words));
  part(section, "warnings").replaceChildren(...paragraphs);
}

function tileElement(tile) {
  return element("div", { id: tile.key },
    element("dt", {}, tile.label, simulatedTag()),
    element("dd", { className: "value" }, tile.value),
    element("dd", { className: "detail" }, tile.detail));
}

function scrolling(table, label) {
  return element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label }, table);
}

function tableElement({ title, note, columns, rows }) {
  const cells = (tag, values) => values.map((value, n) => element(tag, { className: columns[n].numeric ? "n" : "" }, value));
  const table = element("table", {},
    element("thead", {}, element("tr", {}, ...cells("th", columns.map((column) => column.label)))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...cells("td", row)))));
  return element("div", { className: "table short" },
    element("h3", {}, title, simulatedTag()), scrolling(table, title), element("p", { className: "note" }, note));
}

// Data comes column by column, which is smaller. Charts want it row by row.
function records(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
}
