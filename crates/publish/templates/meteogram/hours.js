
// A station's table of hours, folded by day.

/** Each column's head, class and cell. */
function hourColumns(hours) {
  const { temperature, dew_point: dewPoint, wind_speed: wind } = hours;
  const valued = (target, style, digits) => [`${titleOf(target)}, ${scaleOf(target).symbol}`, `${style} ${target}`,
    (lead) => [html("b", {}, shown(target, hours[target].at(lead), digits)), " ", html("small", {}, hours[target].range(lead))]];
  const direction = (lead) => known(hours.direction(lead)) && [arrow(hours.direction(lead)), compass(hours.direction(lead))];
  const chances = hours.chances.map((chance, index) => chance && [capitalised(events[index].label), `share ${hueOf(events[index])}`,
    (lead) => known(chance(lead)) && html("span", { style: `--share:${100 * chance(lead)}%` }, percentage(100 * chance(lead)))]);
  return [
    temperature && valued("temperature", "valued", 1),
    temperature?.bands.length > 0 && ["", "spread temperature", spreadBar(temperature, hours.last)],
    dewPoint && valued("dew_point", "valued", 1),
    hours.precipitation && valued("precipitation", "valued"),
    wind && valued("wind_speed", "valued", 1),
    hours.wind_direction && ["From", "from wind_speed", direction],
    ...["wind_gust", "relative_humidity", "cloud_cover"].map((target) => hours[target] && valued(target, "valued brief", 0)),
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

function drawHours(run, hours) {
  const [columns, dark] = [hourColumns(hours), darkness(view.station, run)];
  const wasOpen = [...byId("hour-days").children].map((day) => day.open);
  const row = (lead) => html("tr", { class: dark?.at(lead) ? "dark" : "" },
    html("th", { scope: "row" }, timeOfDay(local(run, lead))), columns.map(([, style, cell]) => html("td", { class: style }, cell(lead))));
  const days = stretches(sequence(1, hours.last), (lead) => dateName(local(run, lead)));
  put(byId("hour-days"), days.map(([name, from, to], index) => {
    const heads = columns.map(([head, style]) => html("th", { class: style, scope: "col" }, head));
    const table = html("table", {}, html("thead", {}, html("tr", {}, html("th", {}, "Time"), heads)), html("tbody", {}, sequence(from, to).map(row)));
    const day = html("details", {}, html("summary", {}, name), html("div", { class: "scroll" }, table));
    day.open = wasOpen[index] ?? from <= 6;
    return day;
  }));
}
