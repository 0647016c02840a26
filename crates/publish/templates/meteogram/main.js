
// The bar of switches, the heading, and the way between the overview and a station.

/** `options` are [content, whether it is chosen, what a click does]. */
function drawSwitch(id, options) {
  put(byId(id), options.map(([content, isChosen, choose], index) => {
    const button = html("button", { id: `${id}-${index}`, "aria-pressed": isChosen }, content);
    button.onclick = choose;
    return button;
  }));
}

function drawSwitches(run) {
  for (const [id, target] of [["temperature-unit", "temperature"], ["wind-unit", "wind_speed"], ["rain-unit", "precipitation"]]) {
    const kind = variables[target].units;
    drawSwitch(id, units[kind][0].map((scale) =>
      [scale.symbol, scale === view.scales[kind], () => change({ scales: view.scales.map((old, at) => (at === kind ? scale : old)) })]));
  }
  byId("rain-unit").hidden = !(view.station ? [view.station] : stations).some((place) => runOf(place).targets.precipitation);
  const isUtc = run.clock.every(([, , name]) => name === "UTC");
  const zones = [["station", "Station time"], ["utc", "UTC"], ["device", "My time"]].slice(isUtc ? 1 : 0);
  const chosen = isUtc && view.zone === "station" ? "utc" : view.zone;
  drawSwitch("zone", zones.map(([zone, name]) => [name, zone === chosen, () => change({ zone })]));
}

function drawIssues(runs, run, zone) {
  byId("issued").textContent = stamp(run, 0, zone);
  byId("issued").hidden = runs.length > 1;
  byId("issues").hidden = runs.length === 1;
  put(byId("issues"), runs.map((each) => new Option(stamp(each, 0, zone), each.issue, false, each === run)));
}

function drawStation(run) {
  const { id, name, location: place, elevation } = view.station;
  const degrees = (value, sides) => `${Math.abs(value).toFixed(2)}°\u00a0${sides[value < 0 ? 1 : 0]}`;
  const facts = [name !== null && id, place && `${degrees(place[0], "NS")}, ${degrees(eastOf(place[1], 0), "EW")}`,
    elevation !== null && `${number(elevation)}\u00a0m`];
  byId("name").textContent = name ?? id;
  byId("place").textContent = facts.filter(Boolean).join(" · ");
  const isSkipped = run.spans.length === 0;
  put(byId("notes"), run.notes.map((note) => html("p", { class: "notice" }, isSkipped ? `No forecast: ${note}` : capitalised(note))));
  put(byId("remarks"), run.remarks?.join(" "));
  drawDays(run);
  byId("chart").hidden = byId("hours").hidden = isSkipped;
  if (isSkipped) return;
  const hours = unpackHours(run);
  drawChart(run, hours);
  drawHours(run, hours);
}

function draw() {
  const focused = document.activeElement?.id;
  const place = view.station ?? stations[0];
  const run = runOf(place);
  byId("overview").hidden = view.station !== null;
  byId("station").hidden = view.station === null;
  byId("way").hidden = view.station === null || stations.length === 1;
  drawSwitches(run);
  if (view.station) {
    drawIssues(place.runs, run);
    drawStation(run);
  } else {
    const isOneClock = stations.every((each) => runOf(each).clock[0][1] === run.clock[0][1]);
    drawIssues(place.runs, run, view.zone === "station" && !isOneClock ? "utc" : view.zone);
    byId("name").textContent = `${stations.length.toLocaleString("en")} stations`;
    byId("place").textContent = "Choose one for its days and hours.";
    drawOverview();
  }
  document.title = `${byId("name").textContent} · forecast`;
  byId(focused)?.focus({ preventScroll: true });
}

function change(choices) {
  Object.assign(view, choices);
  draw();
}

function followLink() {
  const station = stations.length === 1 ? stations[0] : stations.find((place) => linkTo(place) === location.hash);
  change({ station: station ?? null });
  scrollTo(0, 0);
}

/** To the next station, or the last, in the order of the overview's table. */
function step(by) {
  const places = ranking().rows.map((row) => row.place);
  if (places.length > 0) location.replace(linkTo(places.at((places.indexOf(view.station) + by) % places.length)));
}

byId("search").hidden = stations.length === 1;
byId("search").oninput = ({ target }) => {
  camera = null;
  if (view.station) location.assign("#");
  change({ query: target.value, rows: ROWS_AT_A_TIME, station: null });
};
byId("search").onkeydown = (event) => {
  const [best] = event.key === "Enter" ? ranking().rows : [];
  if (best) location.assign(linkTo(best.place));
  const by = view.station && { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (by) step(by);
};
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("more").onclick = () => change({ rows: view.rows * 2 });
byId("spans").onchange = ({ target }) => change({ span: target.value });
byId("issues").onchange = ({ target }) => change({ issue: Number(target.value) });
addEventListener("hashchange", followLink);
// A phone's address bar changes the height at every scroll.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth === drawnWidth) return;
  [drawnWidth, camera] = [innerWidth, null];
  draw();
});
byId("bar").hidden = byId("heading").hidden = false;
followLink();
