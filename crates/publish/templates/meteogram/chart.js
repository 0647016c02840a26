
// A station's meteogram: panels over one time axis, and a readout of the hour under the pointer.

const SOURCE_COLOURS = 6;
/** The sun's elevation at which its upper edge sets, in degrees. */
const SUNSET = -0.833;
const RADIANS = Math.PI / 180;

/** In degrees, at `hour` since 1970; the Astronomical Almanac's low-precision formulae. */
function sunElevation([latitude, longitude], hour) {
  const days = hour / 24 - 10957.5;
  const anomaly = (357.529 + 0.98560028 * days) * RADIANS;
  const ecliptic = (280.459 + 0.98564736 * days + 1.915 * Math.sin(anomaly) + 0.02 * Math.sin(2 * anomaly)) * RADIANS;
  const tilt = 23.439 * RADIANS;
  const declination = Math.asin(Math.sin(tilt) * Math.sin(ecliptic));
  const ascension = Math.atan2(Math.cos(tilt) * Math.sin(ecliptic), Math.cos(ecliptic));
  const angle = (280.46 + 360.98564737 * days + longitude) * RADIANS - ascension;
  const north = latitude * RADIANS;
  return Math.asin(Math.sin(north) * Math.sin(declination) + Math.cos(north) * Math.cos(declination) * Math.cos(angle)) / RADIANS;
}

/** Without coordinates the station's clock stands in for the sun, and without either nothing does. */
function darkness({ location: place }, run) {
  if (place) return { name: "night", at: (lead) => sunElevation(place, run.issue + lead) < SUNSET };
  const at = (lead) => (local(run, lead, "station").getUTCHours() + 6) % 24 < 12;
  return run.clock[0][2] === "UTC" ? null : { name: "18:00 to 06:00", at };
}

/** The stretches of `leads` over which `key` stays the same, as [key, first, last]. */
function stretches(leads, key) {
  const found = [];
  for (const lead of leads) {
    const value = key(lead);
    if (found.at(-1)?.[0] === value) found.at(-1)[2] = lead;
    else found.push([value, lead, lead]);
  }
  return found;
}

const swatch = (style, text, attributes = {}) => html("span", attributes, html("i", { class: style }), text);

function dayLabels({ run, leads, x, last }) {
  return stretches(leads, (lead) => dayName(local(run, lead))).map(([name, from, to]) => {
    const room = x(Math.min(to + 1, last)) - x(from);
    const isLong = last > 120;
    const text = room > 120 ? dateName(local(run, from)) : room > 46 ? name : name.slice(0, 2);
    return room > (isLong ? 20 : 46) && svg("text", { class: "day-name", x: x(from) + room / 2, y: 12, "text-anchor": "middle" }, text);
  });
}

/** Nights, midnights and the hours under the plot. */
function timeMarks({ run, leads, x, first, last, dark }, top, bottom) {
  const fine = sequence(first * 12, last * 12).map((step) => step / 12);
  const nights = (dark ? stretches(fine, dark.at) : []).filter(([isDark]) => isDark);
  const every = [3, 6, 12].find((hours) => x(hours) - x(0) >= 22) ?? 24;
  const hours = leads.map((lead) => [x(lead), local(run, lead).getUTCHours()]);
  return [
    nights.map(([, from, to]) => svg("rect", { class: "dark", x: x(from), y: top, width: x(to) - x(from), height: bottom - top })),
    hours.map(([at, hour]) => hour === 0 && svg("line", { class: "midnight", x1: at, x2: at, y1: top, y2: bottom + 4 })),
    hours.map(([at, hour]) => every < 24 && hour % every === 0 &&
      svg("text", { class: "hour", x: at, y: bottom + 16, "text-anchor": "middle" }, String(hour).padStart(2, "0"))),
  ].flat();
}

/** An SVG path through the known values. A lone one is a dot. */
function trace(leads, x, y) {
  return leads.map((lead, index) => {
    if (!known(y(lead))) return "";
    const place = `${x(lead).toFixed(1)} ${y(lead).toFixed(1)}`;
    return index > 0 && known(y(leads[index - 1])) ? `L${place}` : `M${place}h0`;
  }).join("");
}

/** The axis of `targets`. A source in the wrong unit must not flatten the forecast, so it may run off. */
function valueTicks({ hours, leads }, targets, most) {
  const [main] = targets;
  const values = (curves) => curves.flatMap((at) => leads.map((lead) => convert(main, at(lead)))).filter(known);
  const own = values([...targets.map((target) => hours[target].at), ...hours[main].bands]);
  if (variables[main].floor !== null) own.push(convert(main, variables[main].floor));
  const [low, high] = [Math.min(...own), Math.max(...own)];
  const near = values(hours[main].sources.map(({ at }) => at)).filter((value) => Math.max(low - value, value - high) <= (high - low) / 2);
  const finest = main === "precipitation" ? (scaleOf(main).factor < 1 ? 0.02 : 0.5) : 1;
  return scaleOf(main).symbol === "%" ? [0, 50, 100] : roundTicks(Math.min(low, ...near), Math.max(high, ...near), most, finest);
}

function windArrows({ run, hours, leads, x }, level) {
  const every = [1, 2, 3, 6, 12].find((step) => x(step) - x(0) >= 17) ?? 24;
  const marked = leads.filter((lead) => local(run, lead).getUTCHours() % every === 0 && known(hours.direction(lead)));
  return marked.map((lead) =>
    svg("g", { class: lead > 0 ? "" : "observed" }, arrowPath(hours.direction(lead), `translate(${x(lead)} ${level})`)));
}

/** An SVG path of a bar for each hour, which ends at its lead, from `foot` up to `y`. */
const bars = (leads, x, y, foot) =>
  leads.map((lead) => (y(lead) < foot ? `M${x(lead - 0.9)} ${foot}V${y(lead)}H${x(lead - 0.1)}V${foot}z` : "")).join("");

/** From `top` down, a row of bars for the chance of rain, and for each event of `targets` that is not remote. */
function chanceRows({ hours, x, last }, targets, top) {
  const [marks, height] = [[], 20];
  const rows = events.map((event, index) => [labelOf(event), hueOf(event), targets.includes(event.target) && hours.chances[index]]);
  for (const [name, hue, chance] of [["rain", "precipitation", hours[targets[0]].wet], ...rows]) {
    if (!chance) continue;
    const label = `Chance of ${name}`;
    const isBeside = label.length * 6.5 < x(0) - 8;
    top += isBeside ? 4 : 20;
    const place = isBeside ? { x: x(0) - 8, y: top + 14, "text-anchor": "end" } : { x: x(0), y: top - 5 };
    const d = bars(sequence(1, last), x, (lead) => top + height * (1 - chance(lead)), top + height);
    marks.push(svg("g", { class: `chance-row ${hue}` }, svg("text", place, label),
      svg("rect", { x: x(0), y: top, width: x(last) - x(0), height, rx: 3 }), svg("path", { d })));
    top += height;
  }
  return { marks, bottom: top };
}

/** A ribbon round `middle` that is as thick as the cloud cover. */
function cloudRibbon({ hours, leads, x }, middle) {
  const { at } = hours.cloud_cover;
  const edge = (over, side) => trace(over, x, (lead) => middle + (side * at(lead) * 9) / 100);
  const parts = stretches(leads, (lead) => known(at(lead))).filter(([isKnown]) => isKnown).map(([, from, to]) => sequence(from, to));
  return svg("path", { class: "cover", d: parts.map((part) => `${edge(part, -1)}L${edge([...part].reverse(), 1).slice(1)}z`).join("") });
}

/** Thresholds are named here and not in the plot, where a line could cross their names. */
function panelLegend({ hours, dark }, target, thresholds, isFirst) {
  const dewPoint = html("input", { type: "checkbox", id: "dew-point" });
  dewPoint.checked = view.dewPoint;
  dewPoint.onchange = () => change({ dewPoint: dewPoint.checked });
  return html("div", { class: "legend" },
    isFirst && [swatch("observed", "observed"), swatch("", "forecast")],
    isFirst && hours[target].bands.length > 0 && swatch("area", hours[target].bands.length > 2 ? "50 and 80 % ranges" : "80 % range"),
    isFirst && dark && swatch("dark", dark.name),
    thresholds.map((event) => swatch(`threshold ${hueOf(event)}`, event.name ? `${event.name}, ${limit(target, event.value)}` : ruleOf(event))),
    target === "wind_speed" && hours.wind_gust && swatch("wind_gust", "gusts"),
    target === "precipitation" && [swatch("area", "up to, 9 times in 10"), hours.cloud_cover && swatch("area cloud_cover", "cloud, uncorrected")],
    target === "temperature" && hours.dew_point && html("label", { class: "dew_point" }, dewPoint, swatch("dew_point", "dew point")));
}

function sourceLegend({ run, hours }, target) {
  const keys = hours[target].sources.map(({ name, run: start, percent }, index) => swatch(
    `source source${index % SOURCE_COLOURS}`,
    percent === null ? name : `${name}, weight ${percentage(percent)}`,
    start === null ? {} : { title: `Run of ${stamp(run, start - run.issue)}` }));
  const weights = hours[target].sources.map(({ percent }) => percent);
  const rest = 100 - weights.reduce((sum, percent) => sum + percent, 0);
  const own = !weights.includes(null) && rest > 1 && html("span", {}, `the station's own pattern, weight ${percentage(rest)}`);
  return keys.length > 0 && html("div", { class: "legend sources" }, "Weather models, uncorrected:", keys, own);
}

const WEIGHTS = "Each weather model is corrected for this place, and then blended. Its weight is its share of the forecast, on average over all the hours. " +
  "The station's own pattern is what its readings and its usual weather suggest.";

/** A line at the reader's present moment. The first panel names it. */
function presentMark({ run, x, last }, top, bottom, isFirst) {
  const at = x(Math.min(presentLead(run), last));
  const middle = Math.min(at, x(last) - 10);
  return known(at) && svg("g", { class: "present" }, svg("line", { x1: at, x2: at, y1: top - (isFirst ? 4 : 0), y2: bottom }),
    isFirst && [svg("rect", { x: middle - 17, y: top - 18, width: 34, height: 16, rx: 8 }), svg("text", { x: middle, y: top - 6, "text-anchor": "middle" }, "now")]);
}

/** Gives the panel, and a function that marks a lead in it. */
function panel(frame, [target, beside], isFirst) {
  const { hours, leads, x, first, last, width } = frame;
  const { at, bands, sources } = hours[target];
  const [isRain, hasRibbon] = [target === "precipitation", beside === "cloud_cover"];
  const second = !hasRibbon && (beside !== "dew_point" || view.dewPoint) && beside;
  const targets = second ? [target, second] : [target];
  const isThermal = PANELS[0].includes(target);
  const top = (isFirst ? (known(presentLead(frame.run)) ? 36 : 22) : 8) + (hasRibbon ? 20 : 0);
  const bottom = top + (isThermal ? (width < 520 ? 170 : 210) : target === "wind_speed" ? 110 : 60);
  const ticks = valueTicks(frame, targets, isThermal ? 7 : isRain ? 2 : 4);
  const digits = ticks[1] - ticks[0] >= 1 ? 0 : ticks[1] - ticks[0] >= 0.1 ? 1 : 2;
  const level = (tick) => bottom - ((tick - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - top);
  const y = (value) => level(convert(target, value));
  const within = (value) => (y(value) >= top && y(value) <= bottom ? value : NaN);
  const [past, ahead] = [leads.filter((lead) => lead <= 0), leads.filter((lead) => lead > 0)];
  const path = (curve, over) => trace(over, x, (lead) => y(curve(lead)));
  const line = (style, curve, over) => svg("path", { class: `line ${style}`, d: path(curve, over) });
  const area = (low, high) => low && svg("path", { class: "band", d: `${path(low, ahead)}L${path(high, [...ahead].reverse()).slice(1)}` });
  const across = (style, height) => svg("line", { class: style, x1: x(first), x2: x(last), y1: height, y2: height });
  const thresholds = events.filter((event) => event.operator && targets.includes(event.target) && known(within(event.value)));
  const arrows = target === "wind_speed" && hours.wind_direction ? windArrows(frame, bottom + 32) : [];
  const chances = chanceRows(frame, [target, beside], bottom + (arrows.length > 0 ? 42 : 22));
  // The temperature's line and bands turn blue below freezing.
  const freezing = clamp((y(0) - top) / (bottom - top), 0, 1);
  const paint = target === "temperature" && svg("linearGradient", { id: "thaw", gradientUnits: "userSpaceOnUse", x2: 0, y1: top, y2: bottom },
    svg("stop", { class: "temperature", offset: freezing }), svg("stop", { class: "cold", offset: freezing }));
  const dots = svg("path", { class: "dots", d: past.map((lead) => (known(at(lead - 1) + at(lead + 1)) && lead < 0 ? "" : path(at, [lead]))).join("") });
  const columns = isRain && [["band", bands[1], ahead], ["observed", at, past.slice(1)], ["", at, ahead]].map(([style, curve, over]) =>
    svg("path", { class: `bars ${style}`, d: bars(over, x, (lead) => y(curve(lead)), bottom) }));
  const cursor = svg("g", {});

  const plot = svg("svg", { class: "plot", viewBox: `0 0 ${width} ${chances.bottom + 2}`, role: "img", "aria-label": `${titleOf(target)}, observed and forecast` },
    paint, isFirst && dayLabels(frame), timeMarks(frame, top, bottom),
    ticks.map((tick) => [across("grid-line", level(tick)),
      svg("text", { x: x(first) - 7, y: level(tick) + 4, "text-anchor": "end" }, number(tick, digits) + degreeSign(target))]),
    hasRibbon && cloudRibbon(frame, top - 16), isRain ? columns : [area(bands[0], bands[1]), area(bands[2], bands[3])],
    thresholds.map((event) => across(`threshold ${hueOf(event)}`, y(event.value))),
    sources.map((source, index) => line(`source source${index % SOURCE_COLOURS}`, (lead) => within(source.at(lead)), ahead)),
    svg("line", { class: "issue", x1: x(0), x2: x(0), y1: top, y2: bottom }),
    second && line(second, hours[second].at, leads),
    !isRain && [line("observed", at, past), dots, line("mean", at, ahead)],
    presentMark(frame, top, bottom, isFirst), arrows, chances.marks, cursor);
  const heading = html("div", { class: "panel-head" },
    html("h3", {}, `${titleOf(target)}, ${scaleOf(target).symbol}`), panelLegend(frame, target, thresholds, isFirst));
  const mark = (lead) => put(cursor, lead !== null && [
    svg("line", { class: "cursor", x1: x(lead), x2: x(lead), y1: top, y2: bottom }),
    known(at(lead)) && svg("circle", { class: "knob", cx: x(lead), cy: y(at(lead)), r: 4 })]);
  return [html("section", { class: `panel ${target}` }, heading, plot, sourceLegend(frame, target)), mark];
}

function readoutRows({ run, hours }, lead) {
  const row = (style, name, value, note) => html("tr", { class: style }, html("th", {}, name), html("td", {}, value), html("td", {}, note));
  const values = PANELS.flat().filter((target) => hours[target]).flatMap((target) => {
    const { at, range, sources } = hours[target];
    const from = target === "wind_speed" && known(hours.direction(lead)) ? ` from ${compass(hours.direction(lead))}` : "";
    return [row(target, titleOf(target) + from, known(at(lead)) ? withUnit(target, at(lead), 1) : "–", range(lead)),
      ...sources.map((source) => known(source.at(lead)) && row("raw", source.name, withUnit(target, source.at(lead), 1)))];
  });
  const chances = hours.chances.map((chance, index) =>
    chance && known(chance(lead)) && row(hueOf(events[index]), capitalised(labelOf(events[index])), percentage(100 * chance(lead))));
  const time = local(run, lead);
  return [html("caption", {}, `${dateName(time)}, ${timeOfDay(time)}`, lead <= 0 && " · observed"), values, chances];
}

function drawChart(run, hours) {
  const [card, readout] = [byId("chart"), byId("readout")];
  const width = view.isPrinting ? PAPER_WIDTH : Math.max(byId("panels").clientWidth, 200);
  const [first, last, left] = [width < 520 ? -12 : hours.first, hours.last, 34];
  const x = (lead) => left + ((lead - first) / (last - first)) * (width - left - 8);
  const frame = { run, hours, first, last, x, width, leads: sequence(first, last), dark: darkness(view.station, run) };
  const groups = PANELS.map((targets) => targets.filter((target) => hours[target])).filter((targets) => targets.length > 0);
  const panels = groups.map((targets, index) => panel(frame, targets, index === 0));
  const isWeighed = groups.some(([target]) => hours[target].sources.some(({ percent }) => percent !== null));
  put(byId("panels"), panels.map(([section]) => section), isWeighed && html("p", { id: "weights", class: "soft" }, WEIGHTS));

  let current = null;
  const point = (lead) => {
    current = lead;
    panels.forEach(([, mark]) => mark(lead));
    readout.hidden = lead === null;
    if (lead === null) return;
    put(readout, readoutRows(frame, lead));
    const beside = x(lead) > width / 2 ? x(lead) - 14 - readout.offsetWidth : x(lead) + 14;
    readout.style.left = `${byId("panels").offsetLeft + clamp(beside, 0, width - readout.offsetWidth)}px`;
    // On a narrow screen it stands above the plots, which it would otherwise hide.
    const plotTop = card.querySelector(".plot").getBoundingClientRect().top;
    const top = Math.max(width < 520 ? plotTop - readout.offsetHeight : plotTop + 28, 4);
    readout.style.top = `${top - card.getBoundingClientRect().top}px`;
  };
  point(null);
  for (const plot of card.querySelectorAll(".plot")) {
    plot.onpointermove = plot.onpointerdown = ({ clientX }) =>
      point(clamp(Math.round((clientX - plot.getBoundingClientRect().left - x(0)) / (x(1) - x(0))), first, last));
    plot.onpointerleave = ({ pointerType }) => pointerType === "mouse" && point(null);
  }
  card.onblur = () => point(null);
  card.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) point(clamp((current ?? 0) + step, first, last));
    if (event.key === "Escape") point(null);
  };
}
