
// A station's cards of days and nights, and the row of all its days.

/** A longer forecast has the row, and cards only for the first days. */
const MOST_DAY_CARDS = 5;
const FIRST_DAY_CARDS = 3;

function figure(label, hue, target, [mean, low, high], direction) {
  const isWind = target === "wind_speed";
  const value = isWind
    ? [shown(target, mean), html("small", {}, `\u00a0${scaleOf(target).symbol}`), arrow(direction)]
    : `${shown(target, mean)}°`;
  return known(mean) && html("div", { class: `figure ${hue}` },
    html("dt", {}, label), html("dd", { class: "value" }, value), html("dd", { class: "band" }, between(target, low, high)));
}

/** The sun, cloud and drops of a day. Without cloud cover, only rain has a symbol. */
function skySymbol({ sky, wet }) {
  const drops = wet >= 0.7 ? 3 : wet >= 0.4 ? 2 : 0;
  if (!known(sky) && drops === 0) return null;
  const cover = Math.max(known(sky) ? sky : 4, drops > 0 ? 2 : 0);
  const cloud = ["", "translate(10 8) scale(.55)", "translate(4 3) scale(.85)", "", ""][cover];
  return svg("svg", { class: "sky", viewBox: "0 0 26 22", role: "img", "aria-label": skies[sky] ?? "rain" },
    cover < 4 && svg("circle", { class: "sun", cx: cover < 2 ? 13 : 9, cy: cover < 2 ? 10 : 7, r: [7, 6.5, 5.5, 4][cover] }),
    cover > 0 && svg("path", { class: `cloud ${cover > 2 ? "thick" : ""}`, transform: cloud, d: "M7 16a4 4 0 0 1-.4-8 6 6 0 0 1 11.6-1.2A4.6 4.6 0 0 1 19.5 16z" }),
    drops > 0 && svg("path", { class: "drops", d: sequence(1, drops).map((drop) => `M${12 - 2.5 * drops + 5 * drop - 1} 18l-1 3`).join("") }));
}

/** A day's sky, rain and top gust, as far as the station has them. */
function weatherLine(day) {
  const rain = day.wet > 0
    ? html("span", { class: "precipitation", title: `${between("precipitation", day.rain[1], day.rain[2])} ${scaleOf("precipitation").symbol}` },
      "Rain ", html("b", {}, withUnit("precipitation", day.rain[0])), `, ${percentage(100 * day.wet)}`)
    : known(day.wet) && html("span", {}, "Dry");
  return html("p", { class: "weather" },
    known(day.sky) && html("span", {}, skySymbol(day), capitalised(skies[day.sky])), rain,
    known(day.gust[0]) && html("span", { class: "wind_gust", title: between("wind_gust", day.gust[1], day.gust[2]) },
      "Gusts ", html("b", {}, withUnit("wind_gust", day.gust[0]))));
}

function chanceMeter(chance, index) {
  if (!chance?.[1]) return null;
  const [percent, likelihood, best] = chance;
  return html("p", { class: `chance ${hueOf(events[index])} ${LIKELIHOODS[likelihood]}`, style: `--share:${percent}%`, title: definition(events[index]) },
    html("span", {}, capitalised(labelOf(events[index])), html("em", {}, ` ${LIKELIHOODS[likelihood]}`)),
    html("b", {}, percentage(percent)), best?.[1] >= 5 && html("small", {}, `Likeliest ${best[0]}, at ${percentage(best[1])}`));
}

function spanCard(span) {
  const isNight = span.kind === "night";
  const dewPoint = !isNight && known(span.dewPoint) && `Dew point ${shown("dew_point", span.dewPoint)}°`;
  const asides = [span.relative && !isNight && span.title, span.part].map((text) => text && [" ", html("small", {}, text)]);
  return html("section", { class: `card span ${span.kind} ${span.relative === "Tonight" ? "tonight" : ""}`, style: `--order:${span.order}` },
    html("h2", {}, html("span", {}, span.relative || span.title, asides), dewPoint && html("small", { class: "dew" }, dewPoint)),
    html("dl", {},
      !isNight && figure("High", "temperature", "temperature", span.high),
      figure("Low", "cold", "temperature", span.low),
      (!isNight || !known(span.low[0])) && figure("Top wind", "wind_speed", "wind_speed", span.wind, span.direction)),
    isNight ? html("p", { class: "coldest" }, span.coldest) : weatherLine(span),
    html("div", { class: "chances" }, span.chances.map(chanceMeter)));
}

/** `share` places a temperature from 0 at the top of the row's scale to 1 at its foot. */
function weekColumn(day, share, days) {
  const [weekday, date] = day.title.split(" ");
  const chances = day.chances.map((chance, index) => chance?.[1] > 0 && html("p",
    { class: `flag ${hueOf(events[index])} ${LIKELIHOODS[chance[1]]}`, title: `Chance of ${labelOf(events[index])}` },
    html("span", {}, labelOf(events[index])), `${chance[0]}%`));
  const range = known(day.high[0]) && html("div", { class: "range", style: `--top:${share(day.high[0])};--foot:${share(day.low[0])}` },
    html("b", { class: "temperature", title: between("temperature", day.high[1], day.high[2]) }, `${shown("temperature", day.high[0])}°`), html("i", {}),
    html("b", { class: "cold", title: between("temperature", day.low[1], day.low[2]) }, `${shown("temperature", day.low[0])}°`));
  const wind = known(day.wind[0]) && html("p", { class: "top-wind wind_speed" },
    arrow(day.direction), html("b", {}, shown("wind_speed", day.wind[0])), html("small", {}, scaleOf("wind_speed").symbol),
    known(day.gust[0]) && html("small", { title: "Top gust" }, `(${shown("wind_gust", day.gust[0])})`));
  // A day beyond the guidance keeps the others' rows in line.
  const sky = skySymbol(day) ?? (days.some(skySymbol) && html("div", { class: "sky" }));
  const title = known(day.wet) ? `Chance of a wet day: ${percentage(100 * day.wet)}` : "The guidance does not reach this day";
  const rain = days.some(({ wet }) => known(wet)) && html("p", { class: "day-rain precipitation", title },
    day.wet > 0 && [html("b", {}, shown("precipitation", day.rain[0])), html("small", {}, scaleOf("precipitation").symbol)]);
  return html("div", { role: "listitem", class: day.part ? "part" : "", title: `${day.title} ${day.part}`.trim() },
    html("h2", { class: day.relative === "Today" ? "today" : "" }, weekday, html("small", {}, date, day.part && "*")), sky, range, rain, wind, chances);
}

function drawWeek(days) {
  const temperatures = days.flatMap(({ low, high }) => [low[0], high[0]]).filter(known);
  const [coldest, warmest] = [Math.min(...temperatures), Math.max(...temperatures)];
  const share = (value) => ((warmest - value) / (warmest - coldest || 1)).toFixed(3);
  put(byId("week"), days.map((day) => weekColumn(day, share, days)));
}

function drawDays(run, hours) {
  const spans = run.spans.map(unpackSpan).map((span, order) => ({
    ...span, order, relative: relativeName(run, span.kind, span.date), coldest: span.kind === "night" && coldestTime(run, hours, span.date),
  }));
  const days = spans.filter(({ kind }) => kind === "day");
  const isLong = days.length > MOST_DAY_CARDS;
  drawWeek(isLong ? days : []);
  // What is over would only stand between the reader and tonight.
  const ahead = spans.filter(({ relative }) => relative !== "past");
  const lastDate = isLong && ahead.filter(({ kind }) => kind === "day")[FIRST_DAY_CARDS - 1]?.date;
  const detailed = ahead.filter(({ date }) => !lastDate || date <= lastDate);
  const cards = (...kinds) => detailed.filter(({ kind }) => kinds.includes(kind)).map(spanCard);
  put(byId("days"), cards("soon", "day"));
  put(byId("nights"), cards("night"));
  const [[own, name], [chosen]] = [clockAt(run, 1, "station"), clockAt(run, 1)];
  put(byId("day-clock"), own !== chosen && spans.length > 0 && `These days and nights stay in ${name}.`);
}
