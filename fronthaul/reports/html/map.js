// The map, and the switch between methods. The data is laid out in map_data.py.
// Nodes are numbered with the SCs first. Users' text reaches the page only through textContent.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const [map, details] = [byId("map"), byId("details")];
const scCount = data.scs.demand_mbps.length;
const nodeCount = data.id.length;

// No red and no grey: those mark the unserved.
const PALETTE = ["#1f66b3", "#1b9e77", "#d9930d", "#8355c7", "#17a8c9", "#7a9a1b", "#8c5a3c", "#cf6fb5"];
const MOST_LABELS = 40;
const MOST_IN_DETAIL = 15000; // SCs in view; with more, links and colours are only noise
const POINTING_PX = 14;

const colours = colourNfps();
const view = { x: 0, y: 0, scale: 1, fitted: 1, width: 0, height: 0 }; // its centre; px per metre
let choice = null; // for each SC, under the chosen method
let drag = null;
let frame = 0;

const across = (node) => view.width / 2 + (data.x[node] - view.x) * view.scale;
const down = (node) => view.height / 2 - (data.y[node] - view.y) * view.scale;
const isServed = (sc) => choice !== null && choice[sc] >= 0;
const nfpOf = (sc) => data.links.nfp[choice[sc]];
const reasonOf = (sc) => data.reasons[-1 - choice[sc]];
const isLost = (node) => node - scCount >= data.nfps.alive;
const point = (node) => `${across(node).toFixed(1)} ${down(node).toFixed(1)}`;
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most)}…` : text);
const amount = (value) =>
  value.toLocaleString("en-US", value < 10 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 1 });

// From west to east, each NFP takes the colour that is farthest away, so that neighbours differ.
function colourNfps() {
  const order = Array.from({ length: nodeCount - scCount }, (_, nfp) => scCount + nfp);
  order.sort((a, b) => data.x[a] - data.x[b]);
  const chosen = [];
  order.forEach((node, rank) => {
    const nearest = PALETTE.map(() => Infinity);
    for (const other of order.slice(Math.max(0, rank - 300), rank)) {
      const apart = Math.hypot(data.x[node] - data.x[other], data.y[node] - data.y[other]);
      nearest[chosen[other - scCount]] = Math.min(nearest[chosen[other - scCount]], apart);
    }
    chosen[node - scCount] = nearest.indexOf(Math.max(...nearest));
  });
  return chosen;
}

function shape(tag, attributes) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

const ring = (node, r) => `M${point(node)}m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const diamond = (node, r) => `M${point(node)}m0 ${-r}l${r} ${r} ${-r} ${r} ${-r} ${-r}z`;
const cross = (node, r) => `M${point(node)}m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
const line = (sc) => `M${point(sc)}L${point(scCount + nfpOf(sc))}`;

// Whether the box around two nodes, or one, meets the view.
function inView(a, b = a) {
  const [x1, x2, y1, y2] = [across(a), across(b), down(a), down(b)];
  return (
    Math.max(x1, x2) > -10 && Math.min(x1, x2) < view.width + 10 &&
    Math.max(y1, y2) > -10 && Math.min(y1, y2) < view.height + 10
  );
}

// All marks of one kind and colour are one path: 100,000 elements would stall the browser.
function draw() {
  const [scs, nfps] = [[], []];
  for (let node = 0; node < nodeCount; node++) {
    if (inView(node)) (node < scCount ? scs : nfps).push(node);
  }
  const room = Math.sqrt((view.width * view.height) / (scs.length || 1));
  const r = Math.round(10 * Math.min(4.5, Math.max(0.5, room / 7))) / 10;
  const [links, served, hubs] = [0, 1, 2].map(() => PALETTE.map(() => []));
  const unserved = { unreached: [], refused: [], lost: [] };
  const crowded = scs.length > MOST_IN_DETAIL;
  byId("crowded").hidden = !crowded;

  for (let sc = 0; sc < scCount && !crowded; sc++) {
    if (isServed(sc) && inView(sc, scCount + nfpOf(sc))) links[colours[nfpOf(sc)]].push(line(sc));
  }
  for (const sc of scs) {
    const kind = kindOf(sc);
    if (kind === "served") served[crowded ? 0 : colours[nfpOf(sc)]].push(`M${point(sc)}h0`);
    else if (kind === "lost") unserved.lost.push(cross(sc, r));
    else unserved[kind].push(r > 1.2 ? ring(sc, r) : `M${point(sc)}h0`);
  }
  const hubR = nfps.length <= MOST_LABELS ? 10 : Math.round(2 * r + 1);
  for (const node of nfps) {
    if (isLost(node)) unserved.lost.push(cross(node, hubR * 0.75));
    else if (!crowded || nfps.length <= MOST_LABELS) hubs[colours[node - scCount]].push(diamond(node, hubR));
  }

  const path = (kind, marks, more) => shape("path", { class: kind, d: marks.join(""), ...more });
  const coloured = (kind, groups, paint, width) =>
    groups.map((marks, n) => path(kind, marks, { [paint]: PALETTE[n], "stroke-width": width }));
  const ringWidth = { "stroke-width": r > 1.2 ? r / 2.6 : 2 * r };
  map.replaceChildren(
    ...(data.to_scale ? [drawScale()] : []),
    ...coloured("links", links, "stroke", Math.max(0.7, r / 3)),
    path("unreached", unserved.unreached, ringWidth),
    path("refused", unserved.refused, { ...ringWidth, opacity: unserved.refused.length > 300 ? 0.55 : 1 }),
    ...coloured("served", served, "stroke", 2 * r),
    ...coloured("nfps", hubs, "color", hubR / 8),
    path("lost", unserved.lost),
    ...(nfps.length <= MOST_LABELS ? labels(nfps, scs.slice(0, 2000)) : []),
    path("pointed", []),
  );
}

function kindOf(sc) {
  if (isServed(sc)) return "served";
  const reason = choice === null ? "out-of-reach" : reasonOf(sc)[0];
  if (reason === "lost") return "lost";
  return ["out-of-reach", "no-demand", "stale-link"].includes(reason) ? "unreached" : "refused";
}

// Each label takes the side of its NFP where it covers the fewest SCs, or gives way to another label.
function labels(nfps, scs) {
  const placed = [];
  for (const node of nfps) {
    const text = shorten(data.id[node], 20) + (isLost(node) ? " (lost)" : "");
    const half = 3.8 * text.length;
    const [best] = [[0, -19], [0, 19], [half + 14, 0], [-half - 14, 0]]
      .map(([right, lower]) => ({ x: across(node) + right, y: down(node) + lower, half, text }))
      .filter(({ x, y }) => !placed.some((other) => Math.abs(other.y - y) < 14 && Math.abs(other.x - x) < other.half + half))
      .map((at) => [scs.filter((sc) => Math.abs(down(sc) - at.y) < 11 && Math.abs(across(sc) - at.x) < half + 4).length, at])
      .sort(([a], [b]) => a - b);
    if (best) placed.push(best[1]);
  }
  return placed.map(({ x, y, text }) => Object.assign(shape("text", { x, y: y + 4 }), { textContent: text }));
}

// Sets the scale bar to a round length, and gives a grid of that pitch.
function drawScale() {
  const most = 140 / view.scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((factor) => factor * power <= most * (1 + 1e-9));
  const pitch = metres * view.scale;
  byId("scale").style.width = `${pitch}px`;
  byId("scale").textContent = metres < 1000 ? `${amount(metres)} m` : `${amount(metres / 1000)} km`;
  let d = "";
  for (let x = (view.width / 2 - view.x * view.scale) % pitch; x < view.width; x += pitch) d += `M${x} 0V${view.height}`;
  for (let y = (view.height / 2 + view.y * view.scale) % pitch; y < view.height; y += pitch) d += `M0 ${y}H${view.width}`;
  return shape("path", { class: "grid", d });
}

function drawSoon() {
  details.hidden = true;
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function fit() {
  const span = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const [[west, east], [south, north]] = [data.x, data.y].map((values) => span(nodeCount ? values : [0]));
  const { width, height } = map.getBoundingClientRect();
  // The margins keep every node clear of the buttons and the scale bar.
  const fits = (px, metres) => Math.max(px, 50) / Math.max(metres, 20);
  const scale = Math.min(fits(width - 130, east - west), fits(height - 90, north - south));
  Object.assign(view, { x: (west + east) / 2, y: (south + north) / 2, scale, fitted: scale, width, height });
}

// The place under (x, y) stays where it is.
function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.fitted / 4), Math.max(50, view.fitted));
  const shift = 1 / view.scale - 1 / scale;
  view.x += (x - view.width / 2) * shift;
  view.y -= (y - view.height / 2) * shift;
  view.scale = scale;
  drawSoon();
}

function pan(right, lower) {
  view.x -= right / view.scale;
  view.y += lower / view.scale;
  drawSoon();
}

function describeSc(sc) {
  const lines = [data.scs.name[sc], `Asks for ${amount(data.scs.demand_mbps[sc])} Mbps`];
  if (isServed(sc)) {
    const [sinr, mhz, mbps] = ["sinr_db", "bandwidth_mhz", "rate_mbps"].map((key) => data.links[key][choice[sc]]);
    lines.push(`Served by ${data.id[scCount + nfpOf(sc)]}`);
    lines.push(`${amount(mbps)} Mbps in ${amount(mhz)} MHz${sinr === null ? "" : `, SINR ${sinr} dB`}`);
  } else if (choice !== null) {
    lines.push(`Unserved: ${reasonOf(sc)[1]}`);
  }
  return lines;
}

function describeNfp(node, own) {
  if (isLost(node)) return ["Lost during the run"];
  const nfp = node - scCount;
  const total = (key) => amount(own.reduce((sum, sc) => sum + data.links[key][choice[sc]], 0));
  return [
    `${own.length} of ${data.nfps.max_links[nfp]} links`,
    `${total("bandwidth_mhz")} of ${amount(data.nfps.bandwidth_mhz[nfp])} MHz`,
    `Carries ${total("rate_mbps")} Mbps`,
    data.to_scale && `${amount(data.nfps.height_m[nfp])} m up`,
  ];
}

// The nearest node, and any others on the same spot, such as the sectors of one mast.
function nodesAt(x, y) {
  let [found, least] = [[], POINTING_PX];
  for (let node = nodeCount - 1; node >= 0; node--) {
    const apart = Math.hypot(across(node) - x, down(node) - y);
    if (apart < least) [found, least] = [[node], apart];
    else if (apart === least) found.push(node);
  }
  return found.reverse();
}

function showDetails(x, y) {
  const nodes = nodesAt(x, y);
  const marks = nodes.slice(0, 1).map((node) => ring(node, 12));
  const cards = nodes.slice(0, 3).map((node) => {
    const own = [];
    for (let sc = 0; sc < scCount; sc++) {
      if (isServed(sc) && (sc === node || scCount + nfpOf(sc) === node)) own.push(sc);
    }
    marks.push(own.map(line).join(""));
    return [data.id[node], ...(node < scCount ? describeSc(node) : describeNfp(node, own))];
  });
  const place = data.lon_lat[nodes[0]];
  if (nodes.length > 3) cards.push([`and ${nodes.length - 3} more here`]);
  if (place) cards.at(-1).push(`Latitude ${place[1]}, longitude ${place[0]}`);
  details.replaceChildren(...cards.map(card));
  details.hidden = nodes.length === 0;
  map.querySelector(".pointed").setAttribute("d", marks.join(""));
  const beside = (at, size, most) => `${Math.max(0, at + 18 + size > most ? at - 18 - size : at + 18)}px`;
  details.style.left = beside(x, details.offsetWidth, view.width);
  details.style.top = beside(y, details.offsetHeight, view.height);
}

function card(lines) {
  const element = document.createElement("div");
  for (const text of lines.filter(Boolean)) {
    element.appendChild(document.createElement("p")).textContent = shorten(text, 200);
  }
  return element;
}

function chooseMethod(name) {
  choice = data.methods.find((method) => method.name === name)?.choice ?? null;
  const each = (selector, act) => document.querySelectorAll(selector).forEach(act);
  each("#methods button", (button) => button.setAttribute("aria-pressed", button.value === name));
  each("[data-row]", (row) => row.setAttribute("aria-current", row.dataset.row === name));
  each("[data-method]", (panel) => (panel.hidden = panel.dataset.method !== name));
  details.hidden = true;
  draw();
}

function pointer(event) {
  const box = map.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

const KEYS = {
  "+": () => zoom(2),
  "-": () => zoom(0.5),
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
};
map.onkeydown = (event) => {
  if (!(event.key in KEYS) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
};
map.onpointerdown = (event) => {
  drag = pointer(event);
  map.setPointerCapture(event.pointerId);
  showDetails(...drag); // a finger cannot hover
};
map.onpointermove = (event) => {
  const [x, y] = pointer(event);
  if (drag === null) return showDetails(x, y);
  pan(x - drag[0], y - drag[1]);
  drag = [x, y];
};
map.onpointerup = map.onpointercancel = () => (drag = null);
map.onmouseleave = () => showDetails(-Infinity, -Infinity);
map.ondblclick = (event) => zoom(2, ...pointer(event));
// The wheel alone scrolls the page. A pinch on a touchpad arrives with Ctrl.
map.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoom(2 ** Math.max(-0.5, Math.min(0.5, -event.deltaY / 60)), ...pointer(event));
};
byId("zoom-in").onclick = KEYS["+"];
byId("zoom-out").onclick = KEYS["-"];
byId("zoom-fit").onclick = () => {
  fit();
  drawSoon();
};
for (const button of document.querySelectorAll("#methods button")) {
  button.onclick = () => chooseMethod(button.value);
}

fit();
chooseMethod(document.querySelector("#methods [aria-pressed=true]")?.value);
new ResizeObserver(() => {
  const { width, height } = map.getBoundingClientRect();
  if (width === view.width && height === view.height) return;
  if (view.scale === view.fitted) fit();
  else Object.assign(view, { width, height });
  draw();
}).observe(byId("map-frame"));
