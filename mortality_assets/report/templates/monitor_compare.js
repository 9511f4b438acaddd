// The heat map of ages, the grid of states and the ranking of places.

const HEAT_FULL_SHARE = 0.5;
const GRID_FULL_SHARE = 0.25;
const RANKS_AT_EACH_END = 8;

function showHeat(place) {
  const section = byId("heat");
  const source = monitor.places[place.withAges];
  const heat = source?.ages.heat;
  section.hidden = false;
  showWarnings(section, heat ? source.warnings : []);
  if (!heat) {
    part(section, "name").textContent = place.name;
    part(section, "table").replaceChildren();
    part(section, "notes").textContent = "There are no deaths by age with a pre-pandemic trend for this place, or too few.";
    return;
  }
  const rows = records(heat);
  const quarters = [...new Set(heat.quarter)].sort();
  const shares = new Map(rows.map((row) => [`${row.age_group} ${row.quarter}`, row.share]));
  const cell = (group, quarter) => {
    const share = shares.get(`${group} ${quarter}`) ?? null;
    if (share === null) return element("td", {}, "·");
    const percent = Math.round(share * 100);
    const made = element("td", { title: `Ages ${group}, ${quarter}` }, `${percent < 0 ? "−" : ""}${Math.abs(percent)}`);
    shade(made, share, HEAT_FULL_SHARE);
    return made;
  };
  const years = [...new Set(quarters.map((quarter) => quarter.slice(0, 4)))];
  const yearHeading = (year) => element("th", { colSpan: quarters.filter((quarter) => quarter.startsWith(year)).length }, year);
  const table = element("table", { className: "heat" },
    element("thead", {},
      element("tr", {}, element("td"), ...years.map(yearHeading)),
      element("tr", {}, element("th", {}, "Age"), ...quarters.map((quarter) => element("td", {}, quarter.slice(5))))),
    element("tbody", {}, ...[...source.ages.groups].reverse().map((group) =>
      element("tr", {}, element("th", { scope: "row" }, group), ...quarters.map((quarter) => cell(group, quarter))))));
  part(section, "name").textContent = `${source.name}. ${source.source}. ${source.dated}.`;
  part(section, "table").replaceChildren(scrolling(table, "Excess deaths by age and quarter"));
  part(section, "notes").textContent = "Excess in percent of the pre-pandemic trend, by quarter. The newest may be a part of one. "
    + `These have no interval, and a dot marks too few deaths to show. Data: ${source.credit}.`;
}

function showGrid(chosen, baseline, choose) {
  const section = byId("grid");
  section.hidden = !monitor.grid.length;
  if (section.hidden) return;
  const days = byId("span").value;
  const states = monitor.grid.map((tile) => {
    const place = monitor.places[tile.place];
    return { ...tile, place, number: tile.place, span: (days === "total" ? place.years : place.now[baseline]).spans[days] };
  });
  const fullShare = Math.max(GRID_FULL_SHARE, ...states.map((state) => Math.abs(state.span?.share ?? 0)));
  section.querySelector(".grid").replaceChildren(...states.map(({ place, number, span, code, row, column }) => {
    const title = `${place.name}, ${span?.detail ?? "no figure"}`;
    const button = element("button", { type: "button", title, ariaLabel: title, ariaPressed: place === chosen, onclick: () => choose(number) },
      element("b", {}, code + (MARKS[span?.verdict] ?? "")), element("span", {}, span?.shown ?? "n/a"));
    button.style.gridArea = `${row} / ${column}`;
    if (span?.verdict in MARKS) shade(button, span.share + Math.sign(span.share) * 0.04, fullShare); // Never so pale as to pass for grey.
    return button;
  }));
  const judged = states.filter((state) => state.span?.verdict);
  const counted = (verdict) => judged.filter((state) => state.span.verdict === verdict).length;
  const { source, dated, credit } = states[0].place;
  const unusual = ["above", "below"].filter(counted).map((verdict) => `${counted(verdict)} ${verdict}`);
  let headline = `${unusual.join(" and ")} the usual range, of ${judged.length}`;
  if (!unusual.length) headline = judged.length ? `All ${judged.length} were within the usual range` : "No state has an interval for these days";
  part(section, "headline").textContent = headline;
  part(section, "dated").textContent = `${source}. ${dated}.`;
  showWarnings(section, states.flatMap((state) => state.place.warnings));
  part(section, "notes").textContent = "Excess as a share of expected deaths. ▲ and ▼ mark a 95% interval that excludes zero, "
    + "which one state in 20 does by chance. Grey tiles are within the usual range, however large their figure. "
    + `${monitor.baselines[days === "total" ? "counterfactual" : baseline].meaning} Data: ${credit}.`;
}

function showRanking(chosen, showsAll, choose) {
  const section = byId("ranking");
  const ranking = monitor.rankings[byId("ranked").value];
  section.hidden = !ranking;
  if (!ranking) return;
  const { rows } = ranking;
  const values = [0, ...rows.flatMap((row) => [row.share, row.low ?? 0, row.high ?? 0])];
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const stretch = (className, from, to) => {
    const made = element("i", { className });
    made.style.left = `${(100 * (Math.min(from, to) - least)) / (most - least)}%`;
    made.style.width = `${(100 * Math.abs(to - from)) / (most - least)}%`;
    return made;
  };
  const isLong = rows.length > 3 * RANKS_AT_EACH_END;
  const isShown = (row, n) => showsAll || !isLong || n < RANKS_AT_EACH_END || n >= rows.length - RANKS_AT_EACH_END
    || monitor.places[row.place].place === chosen.place;
  section.querySelector(".ranks").replaceChildren(...rows.filter(isShown).map((row) => {
    const place = monitor.places[row.place];
    return element("li", { title: `${row.detail} ${place.dated}.`, className: place.place === chosen.place ? "chosen" : "" },
      element("span", { className: "n" }, String(row.rank)),
      element("button", { type: "button", className: "link", onclick: () => choose(row.place) }, place.name),
      element("span", { className: "track" }, stretch(`bar ${row.verdict}`, 0, row.share), stretch("zero", 0, 0),
        row.low === null ? "" : stretch("whisker", row.low, row.high)),
      element("span", { className: "n" }, `${MARKS[row.verdict] ?? ""} ${row.shown}`));
  }));
  byId("all-ranks").hidden = !isLong;
  byId("all-ranks").textContent = showsAll ? "Show only the highest and the lowest" : `Show all ${rows.length}`;
  part(section, "name").textContent = ranking.source;
  showWarnings(section, rows.flatMap((row) => monitor.places[row.place].warnings));
  part(section, "notes").textContent = `Lines are 95% intervals, and ▲ and ▼ mark those that exclude zero. ${ranking.caption}`;
}
