
// The bar of switches, the heading, and what the reader's actions do.

/** `options` are [content, whether it is chosen, what a click does]. */
function drawSwitch(id, options) {
  put(byId(id), options.map(([content, isChosen, onClick], index) => {
    const button = html("button", { id: `${id}-${index}`, "aria-pressed": isChosen }, content);
    button.onclick = onClick;
    return button;
  }));
}

function drawSwitches(run) {
  for (const [key, target] of Object.entries(UNIT_CHOICES)) {
    drawSwitch(`${key}-unit`, units[variables[target].units][0].map((scale) => [scale.symbol, scale === scaleOf(target), () => choose(key, unitKey(scale))]));
  }
  byId("rain-unit").hidden = !(view.station ? [view.station] : stations).some((place) => runOf(place).targets.precipitation);
  const isUtc = run.clock.every(([, , name]) => name === "UTC");
  const zones = [["station", "Station time"], ["utc", "UTC"], ["device", "My time"]].slice(isUtc ? 1 : 0);
  const chosen = isUtc && view.zone === "station" ? "utc" : view.zone;
  drawSwitch("zone", zones.map(([zone, name]) => [name, zone === chosen, () => choose("zone", zone)]));
}

function drawIssues(runs, run, zone) {
  byId("issued").textContent = stamp(run, 0, zone);
  byId("issued").hidden = runs.length > 1;
  byId("issues").hidden = runs.length === 1;
  put(byId("issues"), runs.map((each) => new Option(stamp(each, 0, zone), issueKey(each.issue), false, each === run)));
  byId("age").textContent = ageOf(run) >= 0 ? ago(ageOf(run)) : "";
}

function drawStation(run) {
  const { id, name, location: place, elevation } = view.station;
  const degrees = (value, sides) => `${Math.abs(value).toFixed(2)}°\u00a0${sides[value < 0 ? 1 : 0]}`;
  const facts = [name !== null && id, place && `${degrees(place[0], "NS")}, ${degrees(eastOf(place[1], 0), "EW")}`,
    elevation !== null && `${number(elevation)}\u00a0m`];
  byId("name").textContent = name ?? id;
  byId("place").textContent = facts.filter(Boolean).join(" · ");
  const isSkipped = run.spans.length === 0;
  const hours = unpackHours(run);
  drawNotes(run, run.notes);
  put(byId("now"), !isSkipped && presentLine(run, hours));
  put(byId("remarks"), !isSkipped && [...run.remarks ?? [], ...eventRemarks(run)].filter(Boolean).join(" "));
  drawDays(run, hours);
  byId("chart").hidden = byId("hours").hidden = isSkipped;
  if (isSkipped) return;
  drawChart(run, hours);
  drawHours(run, hours);
}

function draw() {
  const focused = document.activeElement?.id;
  const place = view.station ?? stations.find((each) => runOf(each).issue === view.issue);
  const run = runOf(place);
  byId("overview").hidden = view.station !== null;
  byId("station").hidden = view.station === null;
  byId("way").hidden = view.station === null || stations.length === 1;
  byId("all").href = address("");
  drawSwitches(run);
  if (view.station) {
    drawIssues(place.runs, run);
    drawStation(run);
  } else {
    const isOneClock = stations.every((each) => runOf(each).clock[0][1] === run.clock[0][1]);
    drawIssues(place.runs, run, view.zone === "station" && !isOneClock ? "utc" : view.zone);
    byId("name").textContent = `${stations.length.toLocaleString("en")} stations`;
    byId("place").textContent = "Choose one for its days and hours.";
    drawNotes(run, []);
    drawOverview();
  }
  document.title = `${byId("name").textContent} · forecast`;
  byId(focused)?.focus({ preventScroll: true });
}

function change(changes) {
  Object.assign(view, changes);
  draw();
}

/** To the next station, or the last, in the order of the overview's table. */
function step(by) {
  const places = ranking().rows.map((row) => row.place);
  if (places.length > 0) location.replace(linkTo(places.at((places.indexOf(view.station) + by) % places.length)));
}

byId("search").hidden = stations.length === 1;
byId("search").oninput = ({ target }) => {
  if (view.station) location.assign(address(""));
  refilter({ query: target.value, station: null });
};
byId("all").onclick = () => {
  if (!view.query && !view.onlyWarned) return;
  byId("search").value = "";
  refilter({ query: "", onlyWarned: false });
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
byId("spans").onchange = ({ target }) => choose("span", target.value);
byId("issues").onchange = ({ target }) => choose("issue", target.value);
history.scrollRestoration = "manual";
addEventListener("hashchange", () => followLink(false));
// Paper has its own width, and no way to scroll or to unfold.
let screenCamera = null;
addEventListener("beforeprint", () => {
  if (!view.isPrinting) [screenCamera, camera] = [camera, camera?.isMoved ? camera : null];
  change({ isPrinting: true });
});
addEventListener("afterprint", () => {
  camera = screenCamera;
  change({ isPrinting: false });
});
followClock(draw);
// A phone's address bar changes the height at every scroll.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth === drawnWidth) return;
  [drawnWidth, camera] = [innerWidth, null];
  draw();
});
byId("bar").hidden = byId("heading").hidden = false;
followLink(true);
