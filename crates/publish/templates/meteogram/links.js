
// The address holds the station and the reader's choices, as in `#JFK?temperature=F&zone=utc`.

const UNIT_CHOICES = { temperature: "temperature", wind: "wind_speed", rain: "precipitation" };
/** These also outlast the page, since each run publishes a new one. */
const KEPT = [...Object.keys(UNIT_CHOICES), "zone"];
const STORE = "stationcast";

/** Only what the reader chose, as the text of the address. */
let choices = {};
/** The overview's search, length and scrolling, when the reader left it. */
let leftAt = null;

const unitKey = (scale) => scale.symbol.replace(/[°/]/g, "");
const issueKey = (issue) => new Date(issue * 3600e3).toISOString().slice(0, 13);

function address(id) {
  const query = String(new URLSearchParams(choices));
  return `#${encodeURIComponent(id)}${query && "?"}${query}`;
}
const linkTo = (place) => address(place.id);

/** The id and the choices in the address. */
function readAddress() {
  const [, id, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  const given = Object.fromEntries([...new URLSearchParams(query)].filter(([key]) => [...KEPT, "measure", "span", "issue"].includes(key)));
  return [unlessRefused(() => decodeURIComponent(id)) ?? id, given];
}

/** A sandboxed frame, such as a notebook's, refuses storage and may refuse its history. */
function unlessRefused(action) {
  try {
    return action();
  } catch {
    return null;
  }
}
const keptChoices = () => unlessRefused(() => JSON.parse(localStorage.getItem(STORE)));
/** The state marks an entry of the history as one that was shown before. */
const writeAddress = (id) => unlessRefused(() => history.replaceState("shown", "", address(id)));

function applyChoices() {
  for (const [key, target] of Object.entries(UNIT_CHOICES)) {
    const [scales, usual] = units[variables[target].units];
    view.scales[variables[target].units] = scales.find((scale) => unitKey(scale) === choices[key]) ?? scales.find(({ symbol }) => symbol === usual);
  }
  view.zone = ["utc", "device"].includes(choices.zone) ? choices.zone : "station";
  view.issue = ISSUES.find((issue) => issueKey(issue) === choices.issue) ?? ISSUES.at(-1);
  view.measure = MEASURES.find(({ key }) => key === choices.measure) ?? view.measure;
  view.span = choices.span ?? "horizon";
}

function choose(key, value) {
  choices[key] = value;
  if (KEPT.includes(key)) unlessRefused(() => localStorage.setItem(STORE, JSON.stringify({ ...keptChoices(), [key]: value })));
  writeAddress(readAddress()[0]);
  applyChoices();
  draw();
}

function followLink(isLoading) {
  const [id, given] = readAddress();
  // Back and Forward change the station, and leave the reader's later choices alone.
  if (isLoading || history.state !== "shown") choices = { ...keptChoices(), ...given };
  applyChoices();
  const named = stations.find((place) => place.id === id);
  const isIssueLost = choices.issue && choices.issue !== issueKey(view.issue);
  const lost = [id && !named && `This forecast has no station “${id}”.`,
    isIssueLost && `This page has no forecast issued at ${choices.issue}, so it shows its newest.`].filter(Boolean);
  if (isIssueLost) delete choices.issue;
  writeAddress(id);

  const station = stations.length === 1 ? stations[0] : named ?? null;
  if (station && !view.station) leftAt = { page: scrollY, list: byId("list").scrollTop };
  change({ station, lost });
  const place = station ? null : leftAt;
  scrollTo(0, place?.page ?? 0);
  byId("list").scrollTop = place?.list ?? 0;
}
