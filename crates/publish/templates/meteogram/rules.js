
// Events in words, in the reader's units.

const OPERATORS = { "<": "below", "<=": "at most", ">": "above", ">=": "at least" };

/** Such as `wind above 40 mph for 2 hours`, or with `>` where room is short. */
function ruleOf({ clauses, timing }, inWords) {
  const words = (clause) => {
    if (!Array.isArray(clause)) return clause;
    const [title, operator, target, value] = clause;
    return `${title} ${inWords ? OPERATORS[operator] : operator} ${limit(target, value)}`;
  };
  return clauses.map(words).join(" and ") + timing;
}

/** A threshold, without needless zeros. */
function limit(target, value) {
  const rounded = Number(convert(target, value).toFixed(target === "precipitation" ? 3 : 1));
  return `${String(rounded).replace("-", "−")}\u00a0${scaleOf(target).symbol}`;
}

const labelOf = (event) => event.name ?? ruleOf(event);
const definition = (event) => (event.name ? `${capitalised(event.name)} means ${ruleOf(event, true)}.` : "");

/** The class that gives an event its colour. */
const hueOf = ({ target, operator }) => (!operator ? "rule" : target === "temperature" && operator[0] === "<" ? "cold" : target);

/** What each event means, or why `run` has no chance of it. */
function eventRemarks(run) {
  return events.map((event) => {
    const lacking = event.needs.find((target) => !run.targets[target]);
    return lacking ? `The chance of ${labelOf(event)} needs ${lacking.replace("precipitation", "rain").replace("_", " ")}, which is not forecast.` : definition(event);
  });
}
