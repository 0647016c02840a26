
// Warnings and advice, as src/meteogram/notes.rs words them. Each is [topic, details, whether it is advice].

/** Longer details of a warning are folded, so that the forecast stays on the first screen. */
const LONGEST_DETAILS = 110;

const warningsOf = (notes) => notes.filter(([, , isAdvice]) => !isAdvice);
const adviceOf = (notes) => notes.filter(([, , isAdvice]) => isAdvice);
const topicsOf = (notes) => [...new Set(notes.map(([topic]) => topic))];
const hasWarning = (place) => warningsOf(runOf(place).notes).length > 0;

/** With its times on the reader's chosen clock. */
function sentence(run, details) {
  const text = details.replace(/\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?Z/g, (time) => {
    const lead = Date.parse(time) / 3600e3 - run.issue;
    return known(lead) ? `${dateName(local(run, lead))} ${timeOfDay(local(run, lead))}` : time;
  });
  return `${capitalised(text)}.`;
}

/** One paragraph for each topic. */
function noteParagraphs(run, notes, style) {
  return topicsOf(notes).map((topic) => {
    const [headline, meaning] = explanations[topic];
    const details = notes.filter(([its]) => its === topic).map(([, text]) => sentence(run, text)).join(" ");
    const [lead, rest] = [[html("b", {}, `${headline}. `), meaning && `${meaning} `], html(meaning ? "small" : "span", {}, details)];
    const isFolded = style === "notice" && meaning && details.length > LONGEST_DETAILS && !view.isPrinting;
    return isFolded ? html("details", { class: style }, html("summary", {}, lead, html("u", {}, "Details")), rest) : html("p", { class: style }, lead, rest);
  });
}

/** The headlines of a station's notes, for the overview. */
function noteTag(place) {
  const { notes } = runOf(place);
  const headlines = topicsOf([...warningsOf(notes), ...adviceOf(notes)]).map((topic) => explanations[topic][0]).join(", ");
  return headlines && html("small", { class: hasWarning(place) ? "warned" : "advised", title: headlines }, headlines);
}

/** `own` are a station's. Warnings stand above the forecast, and advice below it. */
function drawNotes(run, own) {
  const notes = [...own, ...commonNotes];
  put(byId("notes"), view.lost.map((text) => html("p", { class: "notice", role: "alert" }, text)),
    ageNotice(run), noteParagraphs(run, warningsOf(notes), "notice"));
  put(byId("advice"), noteParagraphs(run, adviceOf(notes), ""));
}
