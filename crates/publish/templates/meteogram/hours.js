
// A station's table of hours, folded by day. Columns that do not fit the screen go on further sheets.

/** Below this many pixels, a value's range stands under it. */
const NARROW_TABLE = 780;
const TIME_WIDTH = [42, 64];

/** A column's `widths` are in pixels, in a narrow and a wide table. The lowest `rank` is on the first sheet. */
function valueColumn(hours, target, rank, widths, digits) {
  return hours[target] && {
    rank, widths, title: titleOf(target), unit: scaleOf(target).symbol, style: `valued ${digits === 0 ? "brief" : ""} ${target}`,
    cell: (lead) => [html("b", {}, shown(target, hours[target].at(lead), digits)), " ", html("small", {}, hours[target].range(lead))],
  };
}
const temperatureColumn = (hours) => valueColumn(hours, "temperature", 0, [66, 132], 1);
const windColumn = (hours) => valueColumn(hours, "wind_speed", 0, [54, 114], 1);

function forecastColumns(hours) {
  const direction = (lead) => known(hours.direction(lead)) && [arrow(hours.direction(lead)), compass(hours.direction(lead))];
  const chances = hours.chances.map((chance, index) => chance && {
    rank: 1, widths: events[index].name?.length < 7 ? [48, 64] : [84, 104], title: capitalised(labelOf(events[index])), style: `share ${hueOf(events[index])}`,
    cell: (lead) => known(chance(lead)) && html("span", { style: `--share:${100 * chance(lead)}%` }, percentage(100 * chance(lead))),
  });
  return [
    temperatureColumn(hours),
    hours.temperature?.bands.length > 0 && { widths: [Infinity, 130], isFiller: true, style: "spread temperature", cell: spreadBar(hours.temperature, hours.last) },
    valueColumn(hours, "dew_point", 4, [66, 132], 1),
    valueColumn(hours, "precipitation", 0, [42, 100]),
    windColumn(hours),
    hours.wind_direction && { rank: 2, widths: [48, 62], title: "From", style: "from wind_speed", cell: direction },
    valueColumn(hours, "wind_gust", 3, [54, 98], 0),
    valueColumn(hours, "relative_humidity", 5, [62, 106], 0),
    valueColumn(hours, "cloud_cover", 6, [58, 100], 0),
    ...chances,
  ].filter(Boolean);
}

/** An hour's band and mean, on the scale of the whole forecast. */
function spreadBar({ at, bands: [low, high] }, last) {
  const leads = sequence(1, last);
  const [lowest, highest] = [Math.min(...leads.map(low)), Math.max(...leads.map(high))];
  const along = (value) => `${(100 * (value - lowest)) / (highest - lowest || 1)}%`;
  return (lead) => html("i", { class: at(lead) < 0 ? "cold" : "", style: `--low:${along(low(lead))};--mean:${along(at(lead))};--high:${along(high(lead))}` });
}

function modelColumns(hours, target) {
  return (hours[target]?.sources ?? []).map(({ name, at }, index) => ({
    rank: 0, widths: [41, 90], title: name, style: `raw source${index % SOURCE_COLOURS}`, cell: (lead) => shown(target, at(lead), 1),
  }));
}

/** `columns` in groups that each fit into `room`. A filler is shown only if all fit into one. */
function fitted(columns, room, widthOf) {
  const total = (some) => some.reduce((sum, column) => sum + widthOf(column), 0);
  if (total(columns) <= room) return columns.length > 0 ? [columns] : [];
  const groups = [];
  for (const column of columns.filter(({ isFiller }) => !isFiller).sort((a, b) => a.rank - b.rank)) {
    if (groups.length > 0 && total([...groups.at(-1), column]) <= room) groups.at(-1).push(column);
    else groups.push([column]);
  }
  return groups.map((group) => columns.filter((column) => group.includes(column)));
}

/** Each is [name, columns]. */
function hourSheets(hours, room, widthOf) {
  const numbered = (name, index) => (index > 0 ? `${name} ${index + 1}` : name);
  const own = fitted(forecastColumns(hours), room, widthOf).map((columns, index) => [index > 0 ? numbered("More", index - 1) : "Forecast", columns]);
  const models = [["temperature", temperatureColumn(hours)], ["wind_speed", windColumn(hours)]].flatMap(([target, forecast]) => (forecast
    ? fitted(modelColumns(hours, target), room - widthOf(forecast), widthOf)
      .map((columns, index) => [numbered(`${titleOf(target)} by model`, index), [forecast, ...columns]])
    : []));
  return [...own, ...models];
}

function drawHours(run, hours) {
  const width = view.isPrinting ? PAPER_WIDTH : byId("hour-days").clientWidth;
  const size = Number(width >= NARROW_TABLE);
  const widthOf = ({ widths }) => widths[size];
  const sheets = hourSheets(hours, width - TIME_WIDTH[size], widthOf);
  const [chosen, columns] = sheets.find(([name]) => name === view.sheet) ?? sheets[0];
  drawSwitch("sheets", sheets.length > 1 ? sheets.map(([sheet]) => [sheet, sheet === chosen, () => change({ sheet })]) : []);

  const dark = darkness(view.station, run);
  const hour = Math.floor(presentLead(run));
  const marked = Math.max(hour, 1);
  const row = (lead) => html("tr", { class: dark?.at(lead) ? "dark" : "", ...(lead === marked && { "aria-current": "time" }) },
    html("th", { scope: "row" }, timeOfDay(local(run, lead)), lead === marked && html("small", {}, hour > 0 ? "now" : "next")),
    columns.map(({ style, cell }) => html("td", { class: style }, cell(lead))));
  const total = columns.reduce((sum, column) => sum + widthOf(column), TIME_WIDTH[size]);
  const head = (column) => {
    const { title = "", unit, style } = column;
    const attributes = { class: style, scope: "col", style: `width:${(100 * widthOf(column)) / total}%`, "aria-label": unit ? `${title}, ${unit}` : title };
    return html("th", attributes, size ? title : title.replace(/^Temperature$/, "Temp."), unit && html("small", {}, unit));
  };
  const days = stretches(sequence(1, hours.last), (lead) => dateName(local(run, lead)));
  byId("hour-days").className = size ? "" : "narrow";
  put(byId("hour-days"), days.map(([name, from, to]) => {
    const table = html("table", {}, html("thead", {}, html("tr", {}, html("th", {}, "Time"), columns.map(head))), html("tbody", {}, sequence(from, to).map(row)));
    const day = html("details", {}, html("summary", {}, name), table);
    day.open = view.isPrinting || (view.unfolded[name] ?? (to >= (marked || 1) && from <= (marked || 1) + 5));
    day.firstChild.onclick = () => {
      view.unfolded[name] = !day.open;
    };
    return day;
  }));
}
