
// The overview's map: stations as coloured dots, on an equirectangular projection.

/** The outline is some kilometres out, which would mislead at more pixels to a degree than this. */
const OUTLINE_UP_TO = 260;
const MOST_LABELS = 150;
const MOST_NAMES = 8;
const BUBBLE = 14;

/** The middle of the map in degrees, and its pixels to a degree of latitude. None to fit the stations. */
let camera = null;

/** Degrees east of `origin`, the short way round. */
const eastOf = (longitude, origin) => ((((longitude - origin) % 360) + 540) % 360) - 180;

function fitCamera(places, width, height) {
  // The map is cut at the widest gap between stations, which need not be the date line.
  const easts = places.map(([, longitude]) => eastOf(longitude, 0)).sort((a, b) => a - b);
  const gaps = easts.map((east, index) => (easts[index + 1] ?? easts[0] + 360) - east);
  const widest = gaps.reduce((a, b) => Math.max(a, b));
  const norths = places.map(([latitude]) => latitude).sort((a, b) => a - b);
  const north = (norths[0] + norths.at(-1)) / 2;
  const squeeze = Math.max(Math.cos(north * RADIANS), 0.3);
  const least = places.length > 1 ? 0.02 : 8;
  const scale = Math.min((width - 70) / Math.max((360 - widest) * squeeze, least), (height - 70) / Math.max(norths.at(-1) - norths[0], least));
  return { north, east: eastOf(easts[gaps.indexOf(widest)] + widest / 2 + 180, 0), squeeze, scale };
}

function backdrop(width, height) {
  const { north, east, squeeze, scale } = camera;
  if (scale > OUTLINE_UP_TO) return [];
  const transform = `translate(${width / 2} ${height / 2})scale(${scale * squeeze} ${scale})translate(${-east} ${north})`;
  return svg("g", { transform }, [-360, 0, 360].map((turn) => svg("use", { href: "#outline", x: turn })));
}

function scaleBar(height) {
  const perKilometre = camera.scale / 111.2;
  const lengths = sequence(-2, 3).flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));
  const kilometres = lengths.findLast((length) => length * perKilometre <= 110) ?? lengths[0];
  return [svg("path", { class: "ruler", d: `M12 ${height - 16}v4h${kilometres * perKilometre}v-4` }),
    svg("text", { x: 16, y: height - 18 }, `${kilometres} km`)];
}

/** The most extreme stations get a bubble with their value, as far as those do not overlap. */
function bubblesAmong(dots) {
  const bubbles = [];
  for (const dot of dots.length <= MOST_LABELS ? dots : []) {
    if (bubbles.every(({ x, y }) => Math.hypot(x - dot.x, y - dot.y) > 2 * BUBBLE)) bubbles.push(dot);
  }
  return bubbles;
}

function stationMarks(dots, bubbles) {
  const size = dots.length > 1500 ? 5 : 9;
  const layers = [...new Set(dots.map(({ strength }) => strength))].sort((a, b) => a - b).map((strength) => {
    const d = dots.filter((dot) => dot.strength === strength).map(({ x, y }) => `M${x.toFixed(1)} ${y.toFixed(1)}h0`).join("");
    return [svg("path", { class: "rim", d, "stroke-width": size + 1.5 }),
      svg("path", { class: "dots", d, "stroke-width": size, style: tint(strength) })];
  });
  return [...layers.flat(), ...bubbles.map(({ x, y, strength, short }) => svg("g", { class: "bubble", style: tint(strength) },
    svg("circle", { cx: x, cy: y, r: BUBBLE }), svg("text", { x, y: y + 4, "text-anchor": "middle" }, short)))];
}

/** A triangle beside each station that has a warning, unless they would bury the map. */
function warningMarks(dots, bubbles) {
  const warned = dots.filter(({ place }) => hasWarning(place));
  return (warned.length <= MOST_LABELS ? warned : []).map((dot) => {
    const away = bubbles.includes(dot) ? 11 : 5;
    return svg("path", { class: "warned", d: `M${dot.x + away} ${dot.y - away - 7}l6 11h-12z` });
  });
}

/** In a small network, each station that has room is named. */
function stationNames(dots, width) {
  const hasRoom = (dot) => dots.every((other) => other === dot || Math.abs(other.x - dot.x) > 110 || Math.abs(other.y - dot.y) > 44);
  return (dots.length <= MOST_NAMES ? dots : []).filter(hasRoom).map(({ x, y, place }) => {
    const name = place.name ?? place.id;
    const anchor = x < 70 ? "start" : x > width - 70 ? "end" : "middle";
    return svg("text", { x: x + { start: -BUBBLE, middle: 0, end: BUBBLE }[anchor], y: y - BUBBLE - 5, "text-anchor": anchor },
      name.length > 16 ? `${name.slice(0, 15)}…` : name);
  });
}

/** `rows` are the overview's, the most extreme first. */
function drawMap(rows) {
  const [map, tip] = [byId("map"), byId("map-tip")];
  const placed = rows.filter(({ place }) => place.location);
  byId("map-card").hidden = !byId("outline");
  if (!byId("outline") || placed.length === 0) return put(map);
  const { width, height } = view.isPrinting ? { width: PAPER_WIDTH, height: 360 } : map.getBoundingClientRect();
  map.setAttribute("viewBox", `0 0 ${width} ${height}`);
  camera ??= fitCamera(placed.map(({ place }) => place.location), Math.max(width, 200), Math.max(height, 200));
  const dots = placed.map((row) => ({
    ...row,
    x: width / 2 + eastOf(row.place.location[1], camera.east) * camera.squeeze * camera.scale,
    y: height / 2 - (row.place.location[0] - camera.north) * camera.scale,
  })).filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height);
  const bubbles = bubblesAmong(dots);
  put(map, backdrop(width, height), stationMarks(dots, bubbles), warningMarks(dots, bubbles), stationNames(dots, width), scaleBar(height));
  tip.hidden = true;

  const nearest = ({ clientX, clientY }) => {
    const { left, top } = map.getBoundingClientRect();
    const distance = ({ x, y }) => Math.hypot(left + x - clientX, top + y - clientY);
    // A bubble hides the dots beneath it.
    return bubbles.find((bubble) => distance(bubble) <= BUBBLE + 0.5) ?? dots.filter((dot) => distance(dot) <= BUBBLE + 2).sort((a, b) => distance(a) - distance(b))[0];
  };
  const pan = (right, down) => {
    camera.isMoved = true;
    camera.east = eastOf(camera.east - right / camera.squeeze / camera.scale, 0);
    camera.north = clamp(camera.north + down / camera.scale, -90, 90);
    drawMap(rows);
  };
  const zoom = (factor) => {
    camera.isMoved = true;
    camera.scale = clamp(camera.scale * factor, 0.5, 1e5);
    drawMap(rows);
  };
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  map.onpointerdown = (pointer) => {
    map.setPointerCapture(pointer.pointerId);
    camera.grip = { x: pointer.clientX, y: pointer.clientY, moved: false };
  };
  map.onpointermove = (pointer) => {
    const { grip } = camera;
    if (grip) {
      const [right, down] = [pointer.clientX - grip.x, pointer.clientY - grip.y];
      if (!grip.moved && Math.hypot(right, down) < 5) return;
      camera.grip = { x: pointer.clientX, y: pointer.clientY, moved: true };
      return pan(right, down);
    }
    const dot = nearest(pointer);
    tip.hidden = !dot;
    map.style.cursor = dot ? "pointer" : "";
    if (dot) put(tip, html("b", {}, dot.place.name ?? dot.place.id), ` ${dot.text}`, noteTag(dot.place));
  };
  map.onpointerup = map.onpointercancel = (pointer) => {
    const dot = pointer.type === "pointerup" && camera.grip?.moved === false && nearest(pointer);
    camera.grip = null;
    if (dot) location.assign(linkTo(dot.place));
  };
  map.onpointerleave = () => (tip.hidden = true);
}
