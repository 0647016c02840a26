"use strict";
// The data is described in meteogram.rs. Users' text enters the page only as text nodes.
const { units, events, stations } = JSON.parse(document.getElementById("data").textContent);
const TARGETS = [["temperature", "Temperature"], ["wind_speed", "Wind speed"]];
const CALLS = ["will not", "undecided", "will"];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const SOURCE_COLOURS = 6;
const ROW_HEIGHT = 52;
const byId = (id) => document.getElementById(id);

let matches = stations;
let station;
let issue;
let pointers = [];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const number = (value, digits = 0) => (Number(value.toFixed(digits)) + 0).toFixed(digits).replace("-", "−");
const runOf = (place) => place.runs.find((run) => run.issue === issue) ?? place.runs.at(-1);

/** A date whose UTC fields read as the local time at `lead`. */
function local(run, lead) {
  const hour = run.issue + lead;
  const [, seconds] = run.offsets.findLast(([from]) => from <= hour) ?? run.offsets[0];
  return new Date((hour * 3600 + seconds) * 1000);
}
const dayName = (time) => `${WEEKDAYS[time.getUTCDay()]} ${time.getUTCDate()}`;

function listRow(place, index) {
  const { days } = runOf(place);
  const extreme = (key, pick) => (days[0]?.[key] == null ? null : number(pick(...days.map((day) => day[key]))));
  const [low, high, wind] = [extreme("low", Math.min), extreme("high", Math.max), extreme("wind", Math.max)];
  const row = html("button", { class: "row", style: `top:${index * ROW_HEIGHT}px` },
    html("b", {}, place.name ?? place.id),
    html("span", {}, low === null ? "" : `${high}° / ${low}°`),
    html("small", {}, place.name === null ? "" : place.id),
    html("small", {}, days.length === 0 ? "no forecast" : wind === null ? "" : `${wind} ${units[1]}`));
  if (place === station) row.setAttribute("aria-current", "true");
  row.onclick = () => choose(place);
  return row;
}

/** Only the rows in view exist, so the list is as quick with thousands as with ten. */
function drawList() {
  const list = byId("list");
  const focused = list.contains(document.activeElement);
  byId("rows").style.height = `${Math.max(matches.length, 1) * ROW_HEIGHT}px`;
  const first = Math.max(0, Math.floor(list.scrollTop / ROW_HEIGHT) - 5);
  const shown = matches.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 10);
  byId("rows").replaceChildren(...shown.map((place, index) => listRow(place, first + index)));
  if (matches.length === 0) byId("rows").append(html("p", { class: "row soft" }, "No station matches."));
  if (focused) list.querySelector("[aria-current]")?.focus({ preventScroll: true });
}

function dayCard(day) {
  const card = html("div", { class: "card day" }, html("p", {}, html("b", {}, day.date), " ", html("small", {}, day.part)));
  if (day.high !== null) {
    card.append(html("p", { class: "range" }, `${number(day.high)}° `, html("span", {}, `/ ${number(day.low)}°`)));
  }
  if (day.wind !== null) card.append(html("p", { class: "soft" }, `Wind up to ${number(day.wind)} ${units[1]}`));
  for (const { event, call, percent } of day.alerts) {
    card.append(html("span", { class: `alert ${call}` }, `${event}: ${call} · ${percent} %`));
  }
  return card;
}

function roundTicks(low, high) {
  const rough = Math.max(high - low, 2) / 6;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(1, [1, 2, 5, 10].find((multiple) => multiple * decade >= rough) * decade);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

function timeAxis(run, { first, last, x, top, bottom }) {
  const perHour = x(1) - x(0);
  const step = [3, 6, 12].find((hours) => hours * perHour >= 30) ?? 24;
  const marks = [];
  for (let lead = first; lead <= last; lead++) {
    const time = local(run, lead);
    const hour = time.getUTCHours();
    const label = (text, dy, style) => svg("text", { x: x(lead), y: bottom + dy, "text-anchor": "middle", ...style }, text);
    if (hour === 0) marks.push(svg("line", { class: "grid-line", x1: x(lead), x2: x(lead), y1: top, y2: bottom }));
    if (hour % step === 0) marks.push(label(time.toISOString().slice(11, 13), 15));
    if (hour === 12 && x(last) - x(lead) > 14) marks.push(label(dayName(time), 31, { class: "strong" }));
  }
  return marks;
}

/** One strip for each event that is not ruled out, and the threshold of any within the axis. */
function eventMarks(run, target, { first, last, x, y, top, bottom }) {
  const marks = [];
  let strip = bottom + 42;
  events.forEach((event, index) => {
    if (event.target !== target) return;
    const level = y(event.value);
    if (level >= top && level < bottom) {
      marks.push(svg("line", { class: "threshold", x1: x(first), x2: x(last), y1: level, y2: level }),
        svg("text", { x: x(first) + 5, y: level - 4 }, event.name));
    }
    if (run.chances[index].length === 0) return;
    const width = x(1) - x(0);
    marks.push(svg("text", { x: x(0) - 4, y: strip + 9, "text-anchor": "end" }, event.name),
      svg("rect", { class: "past", x: x(0), y: strip, width: x(last) - x(0), height: 10, rx: 2 }));
    run.chances[index].forEach(([, call], lead) => {
      const attributes = { class: `call call${call}`, x: x(lead), y: strip, width, height: 10, "shape-rendering": "crispEdges" };
      if (call > 0) marks.push(svg("rect", attributes, svg("title", {}, `${event.name}: ${CALLS[call]}`)));
    });
    strip += 16;
  });
  return { marks, height: strip - 4 };
}

function drawPanel(run, target) {
  const curves = run.targets[target];
  const [name, title] = TARGETS[target];
  const key = (style, text) => html("span", {}, html("i", { class: style }), text);
  const legend = html("div", { class: "legend" }, key("observed", "observed"), key("", "forecast"));
  if (curves.bands.length > 0) legend.append(key("area", "25–75, 10–90 %"));
  if (events.some((event, index) => event.target === target && run.chances[index].length > 0)) {
    legend.append(key("call2", CALLS[2]), key("call1", CALLS[1]));
  }
  const sources = curves.sources.map((source, index) => ({
    ...source,
    style: `source source${index % SOURCE_COLOURS}`,
    values: source.raw.map((offset, lead) => (offset === null ? null : (curves.mean[lead] + offset) / 10)),
  }));
  const sourceKey = ({ name, run: start, percent, style }) => fill(
    key(style, percent === null ? name : `${name}, weight ${percent} %`), start ? { title: `Run of ${start}` } : {}, []);
  const readout = html("p", { class: "readout" });
  const plot = svg("svg", { class: "plot", role: "img", "aria-label": `${title}, observed and forecast` });
  byId("panels").append(html("section", { class: `card panel ${name}` },
    html("div", { class: "panel-head" }, html("h3", {}, `${title}, ${units[target]}`), readout, legend), plot,
    ...(sources.length > 0 ? [html("div", { class: "legend sources" }, "Before correction:", ...sources.map(sourceKey))] : [])));

  const width = Math.max(plot.getBoundingClientRect().width, 200);
  const narrow = width < 520;
  const past = curves.past.slice(narrow ? -24 : 0).map((value) => (value === null ? null : value / 10));
  const mean = curves.mean.map((value) => value / 10);
  const bands = curves.bands.map((band) => band.map((offset, lead) => mean[lead] + offset / 10));
  const values = [...past.filter((value) => value !== null), ...mean, ...bands.flat(), ...(target === 1 ? [0] : [])];
  // A source in the wrong unit must not flatten the forecast, so it may run off the chart.
  const [lowest, highest] = [Math.min(...values), Math.max(...values)];
  const near = (value) => value !== null && Math.max(lowest - value, value - highest) <= (highest - lowest) / 2;
  values.push(...sources.flatMap((source) => source.values.filter(near)));
  const ticks = roundTicks(Math.min(...values), Math.max(...values));
  const onChart = (value) => (value !== null && value >= ticks[0] && value <= ticks.at(-1) ? value : null);
  const [first, last, left, top] = [1 - past.length, mean.length, 28, 18];
  const bottom = top + (narrow ? 160 : target === 0 ? 220 : 150);
  const x = (lead) => left + ((lead - first) / (last - first)) * (width - left - 8);
  const y = (value) => bottom - ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - top);
  const frame = { first, last, x, y, top, bottom };
  const points = (series, from) => series.map((value, index) => (value === null ? null : `${x(from + index)} ${y(value)}`));
  const line = (places) => places.map((place, index) => (place ? (places[index - 1] ? "L" : "M") + place : "")).join("");
  const area = (low, high) => svg("path", { class: "band", d: line([...points(low, 1), ...points(high, 1).reverse()]) });
  const observed = points(past, first);
  const lone = observed.filter((place, index) => place && (!observed[index + 1] || !observed[index - 1]));
  const calls = eventMarks(run, target, frame);
  const cursor = svg("g", {});

  plot.setAttribute("height", calls.height);
  plot.append(
    svg("rect", { class: "past", x: left, y: top, width: x(0) - left, height: bottom - top }),
    ...ticks.flatMap((tick) => [
      svg("line", { class: "grid-line", x1: left, x2: x(last), y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, number(tick))]),
    ...timeAxis(run, frame),
    ...(bands.length > 0 ? [area(bands[0], bands[1]), area(bands[2], bands[3])] : []),
    ...sources.map((source) => svg("path", { class: `line ${source.style}`, d: line(points(source.values.map(onChart), 1)) })),
    ...calls.marks,
    svg("line", { class: "now", x1: x(0), x2: x(0), y1: top - 3, y2: bottom }),
    svg("text", { x: x(0), y: top - 7, "text-anchor": "middle" }, "issued"),
    svg("path", { class: "line observed", d: line(observed) }),
    svg("path", { class: "dots", d: lone.map((place) => `M${place}h0`).join("") }),
    svg("path", { class: "line", d: line(points(mean, 1)) }),
    cursor);

  pointers.push((lead) => {
    cursor.replaceChildren();
    readout.textContent = "";
    if (lead === null) return;
    const value = lead > 0 ? mean[lead - 1] : past[lead - first];
    const time = local(run, lead);
    const words = [`${dayName(time)}, ${time.toISOString().slice(11, 16)}`];
    words.push(value === null ? "not observed" : `${number(value, 1)} ${units[target]}`);
    if (lead > 0 && bands.length > 0) words.push(`${number(bands[0][lead - 1], 1)} to ${number(bands[1][lead - 1], 1)}`);
    for (const { name: source, values: raw } of sources) {
      if (lead > 0 && raw[lead - 1] !== null) words.push(`${source} ${number(raw[lead - 1], 1)}`);
    }
    events.forEach((event, index) => {
      const chance = event.target === target && run.chances[index][lead - 1];
      if (chance) words.push(`${event.name} ${chance[0]} %`);
    });
    readout.textContent = words.join(" · ");
    cursor.append(svg("line", { class: "cursor", x1: x(lead), x2: x(lead), y1: top, y2: bottom }));
    if (value !== null) cursor.append(svg("circle", { class: "knob", cx: x(lead), cy: y(value), r: 4 }));
  });
  plot.onpointermove = plot.onpointerdown = (pointer) => {
    const along = (pointer.clientX - plot.getBoundingClientRect().left - left) / (x(last) - left);
    const lead = Math.round(first + Math.min(Math.max(along, 0), 1) * (last - first));
    pointers.forEach((point) => point(lead));
  };
  plot.onpointerleave = ({ pointerType }) => pointerType === "mouse" && pointers.forEach((point) => point(null));
}

function draw() {
  const run = runOf(station);
  const { id, name, location: place, elevation } = station;
  const degrees = (value, sides) => `${Math.abs(value).toFixed(2)}° ${sides[value < 0 ? 1 : 0]}`;
  const facts = [name !== null && id, place && `${degrees(place[0], "NS")}, ${degrees(place[1], "EW")}`,
    elevation !== null && `${number(elevation)} m`];
  byId("name").textContent = name ?? id;
  byId("place").textContent = facts.filter(Boolean).join(" · ");
  byId("issued").textContent = run.issued;
  byId("issues").hidden = station.runs.length === 1;
  byId("issued").hidden = station.runs.length > 1;
  byId("issues").replaceChildren(...station.runs.map((each) => new Option(each.issued, each.issue, false, each === run)));
  const prefix = run.days.length === 0 ? "No forecast: " : "";
  byId("notes").replaceChildren(...run.notes.map((note) => html("p", { class: "notice" }, prefix + note)));
  byId("days").replaceChildren(...run.days.map(dayCard));
  // The page is briefly short without its panels, which would lose the reader's place.
  const scrolled = scrollY;
  byId("panels").replaceChildren();
  pointers = [];
  run.targets.forEach((curves, target) => curves && drawPanel(run, target));
  scrollTo(0, scrolled);
  drawList();
}

function show(place) {
  station = place;
  draw();
  const [list, top] = [byId("list"), matches.indexOf(place) * ROW_HEIGHT];
  list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_HEIGHT - list.clientHeight));
}

const linkTo = (place) => `#${encodeURIComponent(place.id)}`;

function choose(place) {
  show(place);
  location.replace(linkTo(place));
}

function followLink() {
  const linked = stations.find((place) => linkTo(place) === location.hash);
  const place = linked ?? stations.find((each) => runOf(each).days.length > 0) ?? stations[0];
  if (place !== station) show(place);
}

const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
byId("search").placeholder = `Search ${stations.length.toLocaleString("en")} stations`;
byId("search").oninput = ({ target }) => {
  const words = searchable(target.value).split(/\s+/);
  matches = stations.filter((place) => words.every((word) => searchable(`${place.id} ${place.name ?? ""}`).includes(word)));
  byId("list").scrollTop = 0;
  drawList();
};
byId("picker").onkeydown = (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const entered = event.key === "Enter" && event.target === byId("search");
  const place = entered ? matches[0] : step && matches[matches.indexOf(station) + step];
  if (!place) return;
  event.preventDefault();
  choose(place);
};
byId("picker").hidden = stations.length === 1;
byId("list").onscroll = drawList;
byId("issues").onchange = ({ target }) => {
  issue = Number(target.value);
  draw();
};
addEventListener("hashchange", followLink);
addEventListener("resize", draw);
followLink();
