// Shows what the report already holds for the chosen place, ages and baseline. It works out no figure.

const ALL_AGES = "";
let showsAllRanks = false;

const chosenPlace = () => monitor.places[byId("place").value];

function showReading(section, reading, makeChart, unit, closingNotes = []) {
  part(section, "headline").textContent = reading.headline;
  part(section, "sentences").replaceChildren(...reading.sentences.map((words) => element("p", {}, words)));
  part(section, "notes").textContent = [...reading.notes, ...closingNotes].join(" ");
  part(section, "tiles")?.replaceChildren(...reading.tiles.map(tileElement));
  part(section, "table")?.replaceChildren(reading.table ? tableElement(reading.table) : "");
  section.hidden = false;
  draw(section.querySelector("figure"), makeChart, reading.chart, unit);
}

// A place's ages may come from another of its sources, which is then the one that is named and dated.
function showNow() {
  const [age, baseline] = [byId("age").value, byId("baseline").value];
  const place = age === ALL_AGES ? chosenPlace() : monitor.places[chosenPlace().withAges];
  const lacking = { headline: "This baseline has no expected deaths by age here", sentences: [], notes: [], tiles: [] };
  const readings = age === ALL_AGES ? place.now : place.ages.now[age];
  const reading = { ...(readings[baseline] ?? lacking) };
  reading.chart &&= { ...Object.values(readings)[0].chart, ...reading.chart }; // Only the first holds the columns that repeat.
  const section = byId("now");
  part(section, "name").textContent = place.name;
  part(section, "dated").textContent = `${place.source}. ${place.dated}.`;
  showWarnings(section, place.warnings);
  showReading(section, reading, nowChart, place.unit, [monitor.baselines[baseline].meaning, `Data: ${place.credit}.`]);
}

function offerAges(place) {
  const select = byId("age");
  const before = select.value;
  const groups = monitor.places[place.withAges]?.ages.groups ?? [];
  select.replaceChildren(new Option("All ages", ALL_AGES), ...groups.map((group) => new Option(group, group)));
  select.value = groups.includes(before) ? before : ALL_AGES;
  select.disabled = !groups.length;
}

function showPlace() {
  const place = chosenPlace();
  offerAges(place);
  showNow();
  for (const [id, makeChart] of [["years", yearsChart], ["revisions", revisionsChart]]) {
    part(byId(id), "name").textContent = `${place.name}, all ages`;
    showReading(byId(id), place[id], makeChart, place.unit);
  }
  showHeat(place);
  const ownRanking = monitor.rankings.findIndex((ranking) => ranking.panel === place.panel);
  if (ownRanking >= 0) byId("ranked").value = ownRanking;
  showComparisons();
}

function showComparisons() {
  showGrid(chosenPlace(), byId("baseline").value, goToPlace);
  showRanking(chosenPlace(), showsAllRanks, goToPlace);
}

function goToPlace(number) {
  byId("place").value = number;
  showPlace();
  scrollTo({ top: 0 });
}

function offerPlaces() {
  const groups = new Map();
  monitor.places.forEach((place, number) => {
    if (!groups.has(place.source)) groups.set(place.source, element("optgroup", { label: place.source }));
    groups.get(place.source).append(new Option(place.name, number));
  });
  byId("place").replaceChildren(...groups.values());
  byId("place").value = monitor.lead;
}

offerPlaces();
byId("ranked").replaceChildren(...monitor.rankings.map((ranking, number) => new Option(ranking.source, number)));
byId("ranked").parentElement.hidden = monitor.rankings.length < 2;
byId("choices").hidden = false;
showPlace();

byId("place").onchange = showPlace;
byId("age").onchange = showNow;
byId("baseline").onchange = () => { showNow(); showComparisons(); };
byId("span").onchange = showComparisons;
byId("ranked").onchange = showComparisons;
byId("all-ranks").onclick = () => { showsAllRanks = !showsAllRanks; showComparisons(); };

// Charts are drawn again at a new width. Printing only scales them.
let drawnAt = byId("now").clientWidth;
addEventListener("resize", () => {
  if (byId("now").clientWidth === drawnAt || matchMedia("print").matches) return;
  drawnAt = byId("now").clientWidth;
  for (const figure of document.querySelectorAll("figure")) figure.redraw?.();
});
