
// Where the reader's clock stands in a forecast: its age, the present hour, today and tonight.

/** A daily job has replaced a forecast by this age, in hours. */
const OLD_FROM = 27;
/** The hours of the station's clock that a night holds, as in postprocess/src/days/period.rs. */
const [NIGHT_STARTS, NIGHT_ENDS] = [18, 9];
/** From this hour on, "tonight" is the coming night and not the one that is ending. */
const DAWN = 6;

/** In hours. */
const ageOf = (run) => Date.now() / 3600e3 - run.issue;
/** The lead of the present moment, or NaN if the forecast does not hold it. */
const presentLead = (run) => (ageOf(run) >= 0 && ageOf(run) < horizon + 1 ? ageOf(run) : NaN);

function ago(hours) {
  const [size, unit] = hours < 48 ? [1, "hour"] : hours < 2 * 8760 ? [24, "day"] : [8760, "year"];
  const count = Math.floor(hours / size);
  return count < 1 ? "less than an hour ago" : `${count} ${unit}${count > 1 ? "s" : ""} ago`;
}

function ageNotice(run) {
  const age = ageOf(run);
  const [headline, meaning] = known(presentLead(run))
    ? ["Old forecast", `It was issued ${ago(age)}. If reloading brings no newer one, the forecasts have stopped.`]
    : ["Past forecast", `Its last hour was ${ago(age - horizon)}, so it says nothing of the weather ahead.`];
  return (age >= OLD_FROM || age >= horizon + 1) && html("p", { class: "notice", id: "old" }, html("b", {}, `${headline}. `), meaning);
}

/** The station's date, `hours` after `lead`, as spans have it. */
const dateAt = (run, lead, hours = 0) => new Date(+local(run, lead, "station") + hours * 3600e3).toISOString().slice(0, 10);

/** `Tonight`, `Today` and the like, or `past`. Nothing for a later span, or a forecast of the past. */
function relativeName(run, kind, date) {
  const now = presentLead(run);
  if (!known(now) || kind === "horizon") return "";
  const today = dateAt(run, now);
  if (kind !== "night") return date < today ? "past" : { [today]: "Today", [dateAt(run, now, 24)]: "Tomorrow" }[date] ?? "";
  if (date < dateAt(run, now, 24 - NIGHT_ENDS)) return "past";
  return date === dateAt(run, now, 24 - DAWN) ? "Tonight" : date === today ? "This morning" : "";
}

/** When the forecast line is lowest in the night that ends on `date`. */
function coldestTime(run, { temperature, last }, date) {
  const inNight = (lead) => dateAt(run, lead, 24 - NIGHT_STARTS) === date && dateAt(run, lead, 24 - NIGHT_ENDS) === date;
  const leads = sequence(1, last).filter((lead) => inNight(lead) && known(temperature?.at(lead)));
  if (leads.length === 0) return "";
  const coldest = leads.reduce((a, b) => (temperature.at(b) < temperature.at(a) ? b : a));
  const time = timeOfDay(local(run, coldest, "station"));
  return coldest === last && inNight(last + 1) ? `Still falling at ${time}` : `Coldest at about ${time}`;
}

/** The present hour's weather in a line: the reading if there is one, or else the forecast. */
function presentLine(run, hours) {
  if (!known(presentLead(run))) return null;
  const hour = Math.floor(presentLead(run));
  const lead = hour > 0 || known((hours.temperature ?? hours.wind_speed)?.at(0)) ? hour : 1;
  const value = (target, words, after) => known(hours[target]?.at(lead)) &&
    html("span", { class: target === "temperature" && hours[target].at(lead) < 0 ? "cold" : target },
      words, html("b", {}, withUnit(target, hours[target].at(lead))), after);
  const wet = hours.precipitation?.wet?.(lead);
  return [
    html("h2", {}, "Now ", html("small", {}, `${lead > 0 ? "forecast for" : "measured at"} ${timeOfDay(local(run, lead))}`)),
    value("temperature"), value("wind_speed", "Wind ", arrow(hours.direction(lead))), value("wind_gust", "Gusts "),
    wet >= 0.1 && html("span", { class: "precipitation" }, "Chance of rain ", html("b", {}, percentage(100 * wet))),
  ];
}

/** Calls `redraw` whenever a clock has passed the hour or the half hour, and after a sleep. */
function followClock(redraw) {
  const halfHour = () => Math.floor(Date.now() / 1800e3);
  let drawn = halfHour();
  const check = () => {
    if (halfHour() === drawn) return;
    drawn = halfHour();
    redraw();
  };
  setInterval(check, 30e3);
  document.addEventListener("visibilitychange", check);
}
