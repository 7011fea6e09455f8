
"use strict";
// Everything from the plan goes into the page as text, and never as markup.
const plan = JSON.parse(document.getElementById("plan").textContent);
const stops = plan.stops;
const byId = (id) => document.getElementById(id);
const MOST_PINS = 300;
const ROWS_IN_A_BLOCK = 50;
const SIGNS = { start: "⌂", return: "⌂", reload: "↻", break: "‖", skipped: "✕" };

let chosen = null;
let shownRoute = null;
const rows = [];
const ticked = new Set(stored());

function add(parent, tag, className = "", text = "") {
  const element = document.createElement(tag);
  if (className) element.className = className;
  if (text) element.textContent = text;
  parent.append(element);
  return element;
}

const colourOf = (route) => plan.colours[(route - 1) % plan.colours.length];
const isShown = (route) => shownRoute === null || route === shownRoute;
const signOf = (stop) => SIGNS[stop.kind] ?? String(stop.order);

function coloured(element, route) {
  if (route) element.style.setProperty("--colour", colourOf(route));
  return element;
}

function classesOf(at) {
  const stop = stops[at];
  const states = [stop.kind, stop.late && "late", ticked.has(at) && "done", at === chosen && "chosen"];
  return states.filter(Boolean).join(" ");
}

// A browser may have no storage for a file, and the ticks then last until the page is closed.
function stored() {
  try {
    return JSON.parse(localStorage.getItem(plan.key)) ?? [];
  } catch {
    return [];
  }
}

function tick(at, isDone) {
  if (isDone) ticked.add(at);
  else ticked.delete(at);
  try {
    localStorage.setItem(plan.key, JSON.stringify([...ticked]));
  } catch {}
  rows[at].className = classesOf(at);
  map?.drawPins();
}

function choose(at, isFromList = false) {
  const former = chosen;
  chosen = at;
  for (const each of [former, at]) if (each !== null) rows[each].className = classesOf(each);
  if (!isFromList) rows[at].scrollIntoView({ block: "nearest" });
  if (stops[at].point) map?.reveal(stops[at].point);
  map?.drawPins();
  drawLanes();
}

// The summary

function showSummary() {
  for (const [name, text] of plan.facts) {
    const fact = add(byId("facts"), "div", name === "Late" || name === "Skipped" ? "alarm" : "");
    add(fact, "dt", "", name);
    add(fact, "dd", "", text);
  }
  for (const note of plan.notes) add(byId("notes"), "p", "", note);
  if (plan.warnings.length) {
    const details = add(byId("notes"), "details");
    add(details, "summary", "", `Warnings (${plan.warnings.length})`);
    for (const warning of plan.warnings) add(details, "p", "", warning);
  }
  byId("routes").hidden = plan.routes.length < 2;
  for (const route of [null, ...plan.routes.map((_, at) => at + 1)]) {
    const button = coloured(add(byId("routes"), "button", "", route ? `Route ${route}` : "All"), route);
    button.setAttribute("aria-pressed", route === null);
    button.onclick = () => showRoute(route, button);
  }
}

function showRoute(route, pressed) {
  shownRoute = route;
  for (const button of byId("routes").children) button.setAttribute("aria-pressed", button === pressed);
  for (const part of document.querySelectorAll("[data-route]"))
    part.toggleAttribute("hidden", !isShown(Number(part.dataset.route)));
  map?.fit();
  drawLanes();
}

// The list

const shareOf = (time) =>
  Math.min(1, Math.max(0, (time - plan.axis.first) / (plan.axis.last - plan.axis.first)));

function showList() {
  byId("list").classList.toggle("long", stops.length > 4 * ROWS_IN_A_BLOCK);
  let group, block;
  stops.forEach((stop, at) => {
    if (!at || stop.route !== stops[at - 1].route) {
      group = coloured(add(byId("list"), "div"), stop.route);
      group.dataset.route = stop.route ?? 0;
      const title = !stop.route ? "Skipped" : plan.routes.length > 1 ? `Route ${stop.route}` : "Route";
      add(add(group, "h2", "", title), "small", "", stop.route ? plan.routes[stop.route - 1].about : "");
      block = null;
    }
    if (!block || at % ROWS_IN_A_BLOCK === 0) block = add(group, "ol");
    rows.push(addRow(block, stop, at));
  });
}

function addRow(block, stop, at) {
  const row = add(block, "li", classesOf(at));
  row.tabIndex = 0;
  row.onclick = (event) => event.target.closest("a, input") || choose(at, true);
  row.onkeydown = (event) => event.key === "Enter" && event.target === row && choose(at, true);
  add(row, "span", "disc", signOf(stop));
  const body = add(row, "div", "body");
  const head = add(body, "div", "head");
  add(head, "bdi", "name", stop.kind === "break" ? "Break" : stop.name);
  add(head, "span", "time", stop.begin);
  if (stop.late) add(body, "div", "flag", `Late by ${stop.late}`);
  if (stop.kind === "skipped") add(body, "div", "flag", "Skipped");
  add(body, "div", "details", detailsOf(stop));
  addFields(body, stop);
  if (stop.times) addBar(body, stop);
  if (stop.kind !== "stop") {
    add(row, "span", "blank");
    return row;
  }
  const box = add(row, "input");
  box.type = "checkbox";
  box.checked = ticked.has(at);
  box.setAttribute("aria-label", `Done: ${stop.name}`);
  box.onchange = () => tick(at, box.checked);
  return row;
}

function detailsOf(stop) {
  const details = [
    { start: "Start", return: "Return", reload: "Reload" }[stop.kind],
    stop.window && (/^\d/.test(stop.window) ? `window ${stop.window}` : stop.window),
    stop.wait && stop.arrival !== stop.begin && `arrive ${stop.arrival}`,
    stop.departure && `until ${stop.departure}`,
    stop.load && `load ${stop.load}`,
    stop.leg && `leg ${stop.leg}`,
  ];
  return details.filter(Boolean).map((detail) => detail.replaceAll(" ", "\u00a0")).join(" · ");
}

function addFields(body, stop) {
  const fields = stop.fields ?? [];
  const list = add(body, "div", "fields");
  for (const [heading, cell, digits] of fields)
    if (!digits) add(add(list, "span", "", `${heading}: `), "bdi", "", cell);
  const phones = fields.filter((field) => field[2]);
  const hasWay = plan.geographic && stop.point;
  if (!hasWay && !phones.length) return;
  const actions = add(body, "div", "actions");
  if (hasWay) {
    const [east, north] = stop.point;
    const longitude = Math.abs(east) > 180 ? east - 360 * Math.round(east / 360) : east;
    const link = add(actions, "a", "navigate", "Navigate");
    link.href = `https://www.google.com/maps/dir/?api=1&destination=${north},${longitude}`;
    link.target = "_blank";
    link.rel = "noopener noreferrer";
  }
  for (const [heading, cell, digits] of phones) {
    const link = add(actions, "a", "", `☎ ${cell}`);
    link.href = `tel:${digits}`;
    link.title = heading;
  }
}

function addBar(body, stop) {
  const [arrival, begin, departure, opens, closes] = stop.times;
  const bar = add(body, "div", "bar");
  const mark = (from, to, colour) => {
    const { style } = add(bar, "i");
    style.left = `${100 * shareOf(from)}%`;
    style.width = `${100 * (shareOf(to) - shareOf(from))}%`;
    style.background = colour;
  };
  if (opens !== null || closes !== null) mark(opens ?? -Infinity, closes ?? Infinity, "var(--window)");
  if (begin > arrival) mark(arrival, begin, "var(--wait)");
  mark(begin, departure, stop.late ? "var(--alarm)" : "var(--colour)");
}

// The timeline has a lane for each route.

const lanes = [];

function showTimeline() {
  byId("timeline").hidden = !plan.axis;
  if (!plan.axis) return;
  const axis = add(byId("timeline"), "div", "axis");
  for (const [time, text] of plan.axis.ticks)
    add(axis, "span", "", text).style.left = `${Math.min(96, Math.max(4, 100 * shareOf(time)))}%`;
  plan.routes.forEach((_, at) => {
    const canvas = add(byId("timeline"), "canvas", "lane");
    canvas.dataset.route = at + 1;
    lanes.push({ canvas, route: at + 1, members: [] });
    canvas.onclick = (event) => choose(nearestIn(lanes[at], event.offsetX / canvas.clientWidth));
  });
  stops.forEach((stop, at) => stop.route && lanes[stop.route - 1].members.push(at));
  new ResizeObserver(drawLanes).observe(byId("timeline"));
}

function nearestIn(lane, share) {
  const away = (at) => Math.max(shareOf(stops[at].times[1]) - share, share - shareOf(stops[at].times[2]));
  return lane.members.reduce((best, at) => (away(at) < away(best) ? at : best));
}

function drawLanes() {
  const theme = getComputedStyle(document.documentElement);
  const [wait, alarm, faint, ink] = ["wait", "alarm", "faint", "ink"].map((name) => theme.getPropertyValue(`--${name}`));
  const width = byId("timeline").firstChild?.clientWidth;
  for (const { canvas, route, members } of lanes) {
    const scale = Math.max(2, devicePixelRatio);
    canvas.width = width * scale;
    canvas.height = 24 * scale;
    const pen = canvas.getContext("2d");
    pen.scale(scale, scale);
    const fill = (from, to, height, colour) => {
      pen.fillStyle = colour;
      const length = Math.max(2, width * (shareOf(to) - shareOf(from)) - 0.5);
      pen.fillRect(width * shareOf(from), 12 - height / 2, length, height);
    };
    fill(stops[members[0]].times[0], stops[members.at(-1)].times[2], 2, colourOf(route));
    for (const at of members) {
      const { times, late, kind } = stops[at];
      if (times[1] > times[0]) fill(times[0], times[1], 6, wait);
      fill(times[1], times[2], kind === "break" ? 8 : 16, late ? alarm : kind === "break" ? faint : colourOf(route));
    }
    if (members.includes(chosen)) fill(stops[chosen].times[1], stops[chosen].times[2], 24, ink);
  }
}

// The map is drawn here. If Leaflet can be had, it takes over the view and adds the streets.

const mercator = ([east, north]) => {
  const angle = (Math.max(-85, Math.min(85, north)) * Math.PI) / 180;
  return [east, (Math.asinh(Math.tan(angle)) * 180) / Math.PI];
};
const lineWidth = stops.length && stops.length <= MOST_PINS ? 3.5 : 1;
const flat = plan.geographic ? mercator : (point) => point;

function shownPoints() {
  const lines = plan.routes.filter((_, at) => isShown(at + 1)).flatMap((route) => route.line);
  return lines.concat(stops.filter((stop) => stop.point && isShown(stop.route)).map((stop) => stop.point));
}

function boundsOf(points) {
  const extreme = (pick) => [0, 1].map((axis) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis]));
  return [extreme(Math.min), extreme(Math.max)];
}

class PlainView {
  constructor(frame, onChange) {
    Object.assign(this, { frame, onChange, origin: flat(shownPoints()[0]), middle: [0, 0], scale: 1 });
    const shape = (parent, tag) => parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    this.drawing = shape(frame, "svg");
    this.lines = shape(this.drawing, "g");
    // Whole-earth numbers are too coarse for a browser's lines, so they count from the start.
    const [low, high] = boundsOf(shownPoints().map(flat));
    this.unit = (Math.max(high[0] - low[0], high[1] - low[1]) || 0.01) / 1000;
    plan.routes.forEach((route, at) => {
      const line = coloured(shape(this.lines, "polyline"), at + 1);
      line.dataset.route = at + 1;
      line.style.strokeWidth = lineWidth;
      line.setAttribute("points", route.line.map((point) => this.local(point).map((x) => x.toFixed(3))).join(" "));
    });
    this.drawing.onpointermove = (event) => event.buttons && this.pan(event.movementX, event.movementY);
    this.drawing.onwheel = (event) => {
      event.preventDefault();
      this.zoom(-Math.sign(event.deltaY) / 3);
    };
  }

  local(point) {
    const [x, y] = flat(point);
    return [(x - this.origin[0]) / this.unit, (this.origin[1] - y) / this.unit];
  }

  pixelOf(point) {
    return this.local(point).map((x, axis) => (x - this.middle[axis]) * this.scale + this.size[axis] / 2);
  }

  update() {
    const [x, y] = this.middle.map((middle, axis) => this.size[axis] / 2 - middle * this.scale);
    this.lines.setAttribute("transform", `translate(${x} ${y}) scale(${this.scale})`);
    this.onChange();
  }

  fit(bounds) {
    this.size = [this.frame.clientWidth, this.frame.clientHeight];
    const [low, high] = bounds.map((point) => this.local(point));
    this.middle = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
    this.scale = Math.min(...[0, 1].map((axis) => (this.size[axis] - 48) / (Math.abs(high[axis] - low[axis]) || 100)));
    this.update();
  }

  pan(...pixels) {
    this.middle = this.middle.map((middle, axis) => middle - pixels[axis] / this.scale);
    this.update();
  }

  zoom(steps) {
    this.scale *= 2 ** steps;
    this.update();
  }

  centre(point) {
    this.middle = this.local(point);
    this.update();
  }
}

const latLng = ([east, north]) => [north, east];

class StreetView {
  constructor(frame, onChange) {
    const holder = add(frame, "div");
    holder.id = "streets";
    const options = { zoomControl: false, zoomAnimation: false, fadeAnimation: false, preferCanvas: true, maxZoom: 19 };
    this.map = L.map(holder, options).on("move zoom", onChange);
    this.map.attributionControl.setPrefix("Leaflet");
    const attribution = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
    this.map.attributionControl.addAttribution(attribution);
    const tiles = L.tileLayer(plan.tiles, { maxZoom: 19 }).addTo(this.map);
    // A server that refuses before it has given any tile is not asked again.
    const giveUp = () => setTimeout(() => tiles.remove());
    tiles.once("tileerror", giveUp).once("tileload", () => tiles.off("tileerror"));
    this.lines = plan.routes.map((route, at) => L.polyline(route.line.map(latLng), { color: colourOf(at + 1), weight: lineWidth }));
  }

  pixelOf(point) {
    const { x, y } = this.map.latLngToContainerPoint(latLng(point));
    return [x, y];
  }

  fit(bounds) {
    this.map.invalidateSize({ pan: false }).fitBounds(bounds.map(latLng), { padding: [24, 24], maxZoom: 17, animate: false });
    this.lines.forEach((line, at) => (isShown(at + 1) ? line.addTo(this.map) : line.remove()));
  }

  zoom(steps) {
    this.map.setZoom(this.map.getZoom() + steps);
  }

  centre(point) {
    this.map.panTo(latLng(point), { animate: false });
  }
}

class RouteMap {
  constructor(frame) {
    this.frame = frame;
    this.view = new PlainView(frame, () => this.drawPins());
    this.pins = Object.assign(add(frame, "div"), { id: "pins" });
    this.credit = Object.assign(add(frame, "div", "", plan.credit), { id: "credit" });
    const buttons = Object.assign(add(frame, "div"), { id: "zoom" });
    for (const [sign, label, steps] of [["+", "Zoom in", 1], ["−", "Zoom out", -1]]) {
      const button = add(buttons, "button", "", sign);
      button.setAttribute("aria-label", label);
      button.onclick = () => this.view.zoom(steps);
    }
    this.fit();
    new ResizeObserver(() => this.fit()).observe(frame);
    matchMedia("print").addEventListener("change", () => this.fit());
    if (plan.geographic && plan.tiles) loadLeaflet().then(() => this.showStreets(), () => {});
  }

  showStreets() {
    this.view.drawing.remove();
    this.credit.remove();
    this.view = new StreetView(this.frame, () => this.drawPins());
    this.fit();
  }

  fit() {
    const points = shownPoints();
    if (points.length) this.view.fit(boundsOf(points));
    this.drawPins();
  }

  reveal(point) {
    const [x, y] = this.view.pixelOf(point);
    const { clientWidth, clientHeight } = this.frame;
    if (Math.min(x, y, clientWidth - x, clientHeight - y) < 16) this.view.centre(point);
  }

  // Where the stops are many, those that would cover each other wait for a closer look.
  drawPins() {
    const { clientWidth, clientHeight } = this.frame;
    const isPinned = (stop) => stop.point && isShown(stop.route) && !["return", "reload"].includes(stop.kind);
    const inSight = stops
      .map((stop, at) => isPinned(stop) && [at, ...this.view.pixelOf(stop.point)])
      .filter((pin) => pin && Math.min(pin[1], pin[2], clientWidth - pin[1], clientHeight - pin[2]) > -12);
    const taken = new Set();
    const pins = document.createDocumentFragment();
    for (const [at, x, y] of inSight) {
      const stop = stops[at];
      const cell = `${Math.round(x / 80)} ${Math.round(y / 60)}`;
      if (inSight.length > MOST_PINS && taken.has(cell) && at !== chosen) continue;
      taken.add(cell);
      const pin = coloured(add(pins, "button", `disc ${classesOf(at)}`, signOf(stop)), stop.route);
      Object.assign(pin.style, { left: `${x}px`, top: `${y}px` });
      Object.assign(pin, { title: stop.name, tabIndex: -1, onclick: () => choose(at) });
    }
    this.pins.replaceChildren(pins);
  }
}

function loadLeaflet() {
  const load = (tag, attribute, name, more) =>
    new Promise((onload, onerror) => {
      const element = document.createElement(tag);
      const checks = { integrity: plan.hashes[name], crossOrigin: "", referrerPolicy: "no-referrer" };
      Object.assign(element, more, checks, { onload, onerror, [attribute]: plan.leaflet + name });
      document.head.prepend(element);
    });
  return Promise.all([load("link", "href", "leaflet.css", { rel: "stylesheet" }), load("script", "src", "leaflet.js")]);
}

const hasPlaces = plan.routes.some((route) => route.line?.length);
document.body.classList.toggle("mapped", hasPlaces);
document.body.classList.toggle("bare", !stops.length);
byId("map").hidden = !hasPlaces;
byId("list").hidden = !stops.length;
showSummary();
showTimeline();
const map = hasPlaces ? new RouteMap(byId("map")) : null;
showList();
