
// All stations at once: a map and a table of one measure over one day or night.

const ROWS_AT_A_TIME = 50;
const CHANCE_STEPS = [0, 5, 20, 50, 80, 100];

const extremeMeasure = (label, key, target, hue, sign, meaning) => ({
  key, hue, sign,
  label: () => label,
  meaning: () => meaning,
  value: (span) => convert(target, span[key][0]),
  short: (value) => number(value) + (known(value) ? degreeSign(target) : ""),
  unit: () => scaleOf(target).symbol,
});
/** `sign` is −1 where the lowest value is the most extreme. */
const MEASURES = [
  extremeMeasure("Low", "low", "temperature", "cold", -1, "The lowest temperature."),
  extremeMeasure("High", "high", "temperature", "temperature", 1, "The highest temperature."),
  extremeMeasure("Top wind", "wind", "wind_speed", "wind_speed", 1, "The strongest hourly wind, without gusts."),
  { ...extremeMeasure("Top gust", "gust", "wind_gust", "wind_gust", 1, "The strongest gust."), isExtra: true },
  {
    ...extremeMeasure("Rain", "rain", "precipitation", "precipitation", 1, "The expected total of rain."), isExtra: true,
    short: (value) => shown("precipitation", value / scaleOf("precipitation").factor),
    finest: () => (scaleOf("precipitation").factor < 1 ? 0.05 : 1),
  },
  ...events.map((event, index) => ({
    key: `${event.key}_chance`, hue: hueOf(event), sign: 1, steps: CHANCE_STEPS,
    label: () => capitalised(labelOf(event)),
    meaning: () => `The chance of ${ruleOf(event, true)}${event.timing ? "" : " in any hour"}.`,
    value: (span) => span.chances[index]?.[0] ?? NaN,
    /** Among equal chances, the station furthest beyond the threshold comes first. */
    excess: event.operator && ((span) => (event.operator[0] === "<" ? -1 : 1) * ({
      temperature: span[event.operator[0] === "<" ? "low" : "high"][0], wind_speed: span.wind[0], dew_point: span.dewPoint,
      wind_gust: span.gust[0], precipitation: span.rain[0],
    }[event.target] || 0)),
    short: number,
    unit: () => "%",
    isOpen: (span) => span.chances[index]?.[1] >= LIKELIHOODS.indexOf("possible"),
  })),
];
Object.assign(view, { measure: null, span: "horizon", query: "", onlyWarned: false, rows: ROWS_AT_A_TIME });

/** The style of a strength from 0 to 1. */
const tint = (strength) => `--strength:${Math.round(100 * strength)}%;--on:var(${strength > 0.6 ? "--card" : "--ink"})`;
const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
/** Sorts as time runs: a night has the date of its morning, and "dawn" comes before "day". */
const spanKey = ([kind, date]) => (kind === "horizon" ? kind : `${date}-${kind === "night" ? "dawn" : "day"}`);

/** "tonight" is each station's own. */
const chosenSpan = (run) => run.spans.find((span) =>
  (view.span === "tonight" ? relativeName(run, span[0], span[1]) === "Tonight" : spanKey(span) === view.span));
/** Why a row has no figures. */
const absence = (place) => (runOf(place).spans.length > 0 ? "too few hours" : "no forecast");

/** The stations that match the search, the most extreme first, and the measure that orders them. */
function ranking() {
  const words = searchable(view.query).split(/\s+/);
  const matches = stations.filter((place) => {
    place.words ??= searchable(`${place.id} ${place.name ?? ""}`);
    return words.every((word) => place.words.includes(word)) && (!view.onlyWarned || hasWarning(place));
  });
  const rows = matches.map((place) => {
    const span = chosenSpan(runOf(place));
    return { place, span: span && unpackSpan(span) };
  });
  const count = (test) => rows.filter(({ span }) => span && test(span)).length;
  const open = new Map(MEASURES.filter(({ isOpen }) => isOpen).map((each) => [each, count(each.isOpen)]));
  const offered = MEASURES.filter((each) => count((span) => known(each.value(span))) > 0);
  // It opens on the event that threatens most stations.
  view.measure ??= [...offered].sort((a, b) => (open.get(b) ?? 0.5) - (open.get(a) ?? 0.5))[0] ?? MEASURES[0];
  const { value, sign, excess } = view.measure;
  for (const row of rows) row.value = row.span ? value(row.span) : NaN;
  const rank = (row) => (known(row.value) ? sign * row.value : -1e9);
  const tie = (row) => (row.span && excess ? excess(row.span) : 0);
  return { rows: rows.sort((a, b) => rank(b) - rank(a) || tie(b) - tie(a)), open, offered };
}

/** Gives each row its strength and texts, and returns the legend. */
function colour(rows) {
  const { steps: fixed, sign, short, unit, finest } = view.measure;
  const values = rows.map((row) => row.value).filter(known).sort((a, b) => a - b);
  const steps = fixed ?? roundTicks(values[0] ?? 0, values.at(-1) ?? 0, 6, finest?.());
  const digits = steps[1] - steps[0] < 0.9 ? 2 : 0;
  const strength = (step) => (sign > 0 ? step + (fixed ? 0 : 0.5) : steps.length - 1.5 - step) / (steps.length - (fixed ? 2 : 1.5));
  for (const row of rows) {
    const step = Math.min(steps.findLastIndex((from) => from <= row.value), steps.length - 2);
    row.strength = known(row.value) ? strength(step) : 0;
    row.short = short(row.value);
    row.text = known(row.value) ? `${finest ? row.short : number(row.value)}\u00a0${unit()}` : absence(row.place);
  }
  return steps.map((from, step) => (step < steps.length - 1
    ? html("span", { style: tint(strength(step)) }, html("i", {}), number(from, digits))
    : html("span", {}, `${number(from, digits)}\u00a0${unit()}`)));
}

function stationTable(rows, columns) {
  const style = (each) => `${each.hue} ${each === view.measure ? "sorted" : each.isOpen || each.isExtra ? "extra" : ""}`;
  const heads = columns.map((each) => {
    const button = html("button", { id: `sort-${MEASURES.indexOf(each)}` }, each.label(), html("small", {}, each.unit()));
    button.onclick = () => choose("measure", each.key);
    // A head that paper repeats on each page loses its buttons.
    const order = each === view.measure ? { "aria-sort": each.sign > 0 ? "descending" : "ascending" } : {};
    return html("th", { class: style(each), scope: "col", ...order }, view.isPrinting ? [...button.childNodes] : button);
  });
  const lines = rows.slice(0, view.isPrinting ? Infinity : view.rows).map(({ place, span, strength }) => html("tr", { class: "row" },
    html("th", { scope: "row" }, html("a", { href: linkTo(place) }, place.name ?? place.id),
      place.name !== null && html("small", { class: "id" }, place.id), span?.part && html("small", { class: "part" }, span.part), noteTag(place)),
    span
      ? columns.map((each) => html("td", { class: style(each) }, html("span", { style: tint(strength) }, each.short(each.value(span)))))
      : html("td", { class: "soft", colspan: Math.max(columns.length, 1) }, absence(place))));
  return [html("thead", {}, html("tr", {}, html("th", {}, "Station"), heads)), html("tbody", {}, lines)];
}

/** The choice of all the hours, tonight, or a day or night by its date. */
function drawSpans() {
  const titles = new Map();
  for (const span of stations.flatMap((place) => runOf(place).spans)) if (span[0] !== "soon") titles.set(spanKey(span), span[2]);
  const hasTonight = (run) => run.spans.some(([kind, date]) => relativeName(run, kind, date) === "Tonight");
  if (stations.some((place) => hasTonight(runOf(place)))) titles.set("tonight", "Tonight");
  if (!titles.has(view.span)) view.span = "horizon";
  const keys = [...["horizon", "tonight"].filter((key) => titles.has(key)), ...[...titles.keys()].filter((key) => /^\d/.test(key)).sort()];
  put(byId("spans"), keys.map((key) => new Option(titles.get(key), key, false, key === view.span)));
}

function drawWarnedFilter() {
  const count = stations.filter(hasWarning).length;
  view.onlyWarned &&= count > 0;
  const label = html("span", { class: "warned" }, `${count.toLocaleString("en")} with ${count > 1 ? "warnings" : "a warning"}`);
  drawSwitch("warned", count > 0 ? [[label, view.onlyWarned, () => refilter({ onlyWarned: !view.onlyWarned })]] : []);
}

/** Starts the map and the table afresh, for other stations. */
function refilter(filter) {
  camera = leftAt = null;
  change({ ...filter, rows: ROWS_AT_A_TIME });
}

function drawOverview() {
  drawSpans();
  drawWarnedFilter();
  const { rows, open, offered } = ranking();
  const threatened = (each) => open.get(each) > 0 &&
    html("b", { title: "Stations where it is possible or likely" }, open.get(each).toLocaleString("en"));
  drawSwitch("measures", offered.map((each) => [[each.label(), threatened(each)], each === view.measure, () => choose("measure", each.key)]));
  const count = open.get(view.measure);
  const where = count > 0 && ` It is possible or likely at ${count.toLocaleString("en")} ${count > 1 ? "stations" : "station"}.`;
  put(byId("meaning"), html("b", {}, `${view.measure.label()}. `), view.measure.meaning(), where);
  byId("map-card").className = `card ${view.measure.hue}`;
  put(byId("map-legend"), colour(rows));
  put(byId("stations"), stationTable(rows, offered.filter((each) => open.get(each) !== 0 || each === view.measure)));
  byId("no-match").hidden = rows.length > 0;
  byId("more").hidden = rows.length <= view.rows;
  byId("more").textContent = `Show more of ${rows.length.toLocaleString("en")}`;
  drawMap(rows);
}
