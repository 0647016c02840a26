
// A station's cards of days and nights.

function figure(label, hue, target, [mean, low, high], direction) {
  const isWind = target === "wind_speed";
  const value = isWind
    ? [shown(target, mean), html("small", {}, `\u00a0${scaleOf(target).symbol}`), arrow(direction)]
    : `${shown(target, mean)}°`;
  return known(mean) && html("div", { class: `figure ${hue}` },
    html("dt", {}, label), html("dd", { class: "value" }, value), html("dd", { class: "band" }, between(target, low, high)));
}

function chanceMeter(chance, index) {
  if (!chance?.[1]) return null;
  const [percent, likelihood] = chance;
  return html("p", { class: `chance ${hueOf(events[index])} ${LIKELIHOODS[likelihood]}`, style: `--share:${percent}%` },
    html("span", {}, capitalised(events[index].label), html("em", {}, ` ${LIKELIHOODS[likelihood]}`)),
    html("b", {}, percentage(percent)));
}

function spanCard(span) {
  const isNight = span.kind === "night";
  const dewPoint = !isNight && known(span.dewPoint) && `Dew point ${shown("dew_point", span.dewPoint)}°`;
  return html("section", { class: `card span ${span.kind}`, style: `--order:${span.order}` },
    html("h2", {}, html("span", {}, span.title, " ", html("small", {}, span.part)), dewPoint && html("small", { class: "dew" }, dewPoint)),
    html("dl", {},
      !isNight && figure("High", "temperature", "temperature", span.high),
      figure("Low", "cold", "temperature", span.low),
      (!isNight || !known(span.low[0])) && figure("Top wind", "wind_speed", "wind_speed", span.wind, span.direction)),
    html("div", { class: "chances" }, span.chances.map(chanceMeter)));
}

function drawDays(run) {
  const spans = run.spans.map((span, order) => ({ ...unpackSpan(span), order }));
  const cards = (...kinds) => spans.filter(({ kind }) => kinds.includes(kind)).map(spanCard);
  put(byId("days"), cards("soon", "day"));
  put(byId("nights"), cards("night"));
  const [[own, name], [chosen]] = [clockAt(run, 1, "station"), clockAt(run, 1)];
  put(byId("day-clock"), own !== chosen && spans.length > 0 && `These days and nights stay in ${name}.`);
}
