"use strict";
// The data, the reader's choices, and numbers and times as text.
// The data is described in src/meteogram. Users' text enters the page only as text nodes.
const byId = (id) => document.getElementById(id);
const { horizon, units, variables, events, skies, stations, explanations, notes: commonNotes } = JSON.parse(byId("data").textContent);

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const LIKELIHOODS = ["remote", "unlikely", "possible", "likely"];
/** Below this many m/s, a wind has no direction. */
const CALM = 0.3;
/** Of a chart or a table on A4 or Letter, in pixels. */
const PAPER_WIDTH = 660;
const ISSUES = [...new Set(stations.flatMap((place) => place.runs.map((run) => run.issue)))].sort((a, b) => a - b);

/** The first three follow the address. */
const view = {
  /** By dimension, from temperatures and speeds on. */
  scales: units.map(([scales, symbol]) => scales.find((scale) => scale.symbol === symbol)),
  /** "station", "utc" or "device". */
  zone: "station",
  issue: ISSUES.at(-1),
  /** None while the overview is shown. */
  station: null,
  /** A sentence for each thing that the address names and the page lacks. */
  lost: [],
  dewPoint: true,
  /** The name of the hourly table's sheet, and by day whether the reader has unfolded or folded it. */
  sheet: null,
  unfolded: {},
  isPrinting: false,
};

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(2).filter(Boolean));
  return node;
}
/** Children may be lists, and those that are false or empty are left out. */
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
function put(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

/** Reads what src/meteogram/packed.rs writes. A missing value is NaN. */
function unpack(text) {
  const [values, endings, goingOn] = [[], 64, 26];
  let [last, step, sum, weight] = [0, 0, 0, 1];
  for (const character of text.slice(2)) {
    if (character === "!") {
      values.push(NaN);
      continue;
    }
    const digit = character.charCodeAt(0) - 35 - (character > "<") - (character > "\\");
    sum += digit * weight;
    weight *= goingOn;
    if (digit >= endings) continue;
    step = (text[1] === "2" ? step : 0) + (sum % 2 ? -(sum + 1) / 2 : sum / 2);
    last += step;
    values.push(last / 10 ** text[0]);
    [sum, weight] = [0, 1];
  }
  return values;
}

const known = Number.isFinite;
const sequence = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);
const runOf = (place) => place.runs.find((run) => run.issue === view.issue) ?? place.runs.at(-1);

/** The variables of each panel, in order. The first one that a station has gives the panel its axis. */
const PANELS = [["temperature", "dew_point"], ["precipitation", "cloud_cover"], ["wind_speed", "wind_gust"], ["relative_humidity"]];
const titleOf = (target) => variables[target].title;
const scaleOf = (target) => view.scales[variables[target].units];
const degreeSign = (target) => (scaleOf(target).symbol[0] === "°" ? "°" : "");
const convert = (target, value) => value * scaleOf(target).factor + scaleOf(target).offset;
const number = (value, digits = 0) =>
  (known(value) ? (Number(value.toFixed(digits)) + 0).toFixed(digits).replace("-", "−") : "–");
/** Rain has the places that a gauge has, and a percentage none. */
function decimals(target, value, digits) {
  if (target === "precipitation") return scaleOf(target).factor < 1 ? 2 : Number(value < 9.95);
  return scaleOf(target).symbol === "%" ? 0 : digits;
}
/** A value in its base unit, as a number in the reader's unit. */
const shown = (target, value, digits) => number(convert(target, value), decimals(target, value, digits));
const withUnit = (target, value, digits) => `${shown(target, value, digits)}\u00a0${scaleOf(target).symbol}`;
const between = (target, low, high) => (known(low) ? `${shown(target, low)} to ${shown(target, high)}` : "");
const percentage = (percent) => `${Math.round(percent)}\u202f%`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const compass = (degrees) => POINTS[Math.round(degrees / 45) % POINTS.length];

/** It flies with the wind, round the origin. */
const arrowPath = (degrees, place = "") =>
  svg("path", { class: "arrow", d: "M0-6V6M-3.5 2 0 6 3.5 2", transform: `${place}rotate(${degrees})` });
const arrow = (degrees) => known(degrees) &&
  svg("svg", { class: "vane", viewBox: "-8 -8 16 16", role: "img", "aria-label": `from ${compass(degrees)}` }, arrowPath(degrees));

/** Round numbers that enclose `low` and `high`, in about `most` steps or fewer, none below `finest`. */
function roundTicks(low, high, most, finest = 1) {
  const rough = Math.max(high - low, 2 * finest) / most;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(finest, [1, 2, 5, 10].find((multiple) => multiple * decade >= rough) * decade);
  const first = Math.floor(low / step);
  return sequence(first, Math.max(Math.ceil(high / step), first + 1)).map((index) => index * step);
}

/** The seconds east of UTC, and the name, of a clock at `lead`. */
function clockAt(run, lead, zone = view.zone) {
  const hour = run.issue + lead;
  if (zone === "utc") return [0, "UTC"];
  if (zone === "station") return (run.clock.findLast(([from]) => from <= hour) ?? run.clock[0]).slice(1);
  const time = new Date(hour * 3600e3);
  const parts = new Intl.DateTimeFormat("en", { timeZoneName: "short" }).formatToParts(time);
  return [-60 * time.getTimezoneOffset(), parts.find(({ type }) => type === "timeZoneName").value];
}

/** A date whose UTC fields read as the clock does at `lead`. */
const local = (run, lead, zone) => new Date(((run.issue + lead) * 3600 + clockAt(run, lead, zone)[0]) * 1000);
const dayName = (time) => `${WEEKDAYS[time.getUTCDay()]} ${time.getUTCDate()}`;
const dateName = (time) => `${dayName(time)} ${MONTHS[time.getUTCMonth()]}`;
const timeOfDay = (time) => time.toISOString().slice(11, 16);
function stamp(run, lead, zone) {
  const time = local(run, lead, zone);
  return `${dateName(time)} ${time.getUTCFullYear()}, ${timeOfDay(time)} ${clockAt(run, lead, zone)[1]}`;
}

function unpackSpan([kind, date, title, part, packed, chances]) {
  const values = unpack(packed);
  const [low, high, wind, gust, rain] = [0, 3, 6, 11, 14].map((at) => values.slice(at, at + 3));
  const [direction, dewPoint, wet, sky] = [9, 10, 17, 18].map((at) => values[at]);
  return { kind, date, title, part, low, high, wind, gust, rain, direction, dewPoint, wet, sky, chances };
}

/** A run's hours as functions of the lead, NaN where nothing is known. Up to lead 0 they are observations. */
function unpackHours(run) {
  const ahead = (packed) => {
    const values = unpack(packed);
    return (lead) => values[lead - 1] ?? NaN;
  };
  const hours = { chances: run.chances.map((packed) => packed && ahead(packed)) };
  for (const [target, curves] of Object.entries(run.targets)) {
    const [past, mean] = [unpack(curves.past), unpack(curves.mean)];
    const at = (lead) => (lead > 0 ? mean[lead - 1] : past[past.length - 1 + lead]) ?? NaN;
    const bands = (curves.bands ?? []).map(ahead).map((offset) => (lead) => at(lead) + offset(lead));
    const sources = (curves.sources ?? []).map((source) => ({ ...source, at: ahead(source.raw) }));
    const wet = curves.wet && ahead(curves.wet);
    const range = (lead) => {
      if (wet) return known(wet(lead)) ? percentage(100 * wet(lead)) : "";
      return bands.length > 0 ? between(target, bands[0](lead), bands[1](lead)) : "";
    };
    Object.assign(hours, { [target]: { at, bands, sources, range, wet }, first: 1 - past.length, last: mean.length });
  }
  hours.direction = (lead) => (hours.wind_speed?.at(lead) < CALM ? NaN : hours.wind_direction?.at(lead) ?? NaN);
  return hours;
}
