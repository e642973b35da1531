// @ts-check
// Times are nanoseconds. Text from the trace reaches the page through textContent only.
"use strict";

/**
 * @typedef {{pid: number, tid: number}} ThreadId
 * @typedef {{id: number, name: string, target: string, arguments: string, result: string, oneway: boolean,
 *   failed: boolean, sent: number, delivered: ?number, finished: ?number, caller: ThreadId,
 *   callee: ThreadId}} Call
 * @typedef {{call: number, role: "waits"|"sends"|"serves"|"queued", start: number, end: number,
 *   row: number}} Span
 * @typedef {{text: string, start: number, end: ?number}} Hold
 * @typedef {{name: string, tid: ?number, spawned: ?number, holds: Hold[], spans: Span[]}} Lane
 * @typedef {{pid: number, name: string, died: ?number, lanes: Lane[]}} Group
 * @typedef {{title: string, note: string, end: number, gaps: [number, number][], groups: Group[],
 *   calls: Call[], marked: number[]}} Data
 */

const GUTTER = 190;
const MARGIN = 14;
const ROW = 18;
const CHAR_WIDTH = 6.4;
const MAX_CLICK_TRAVEL = 3;
const MAX_ROWS = 12;
const MAX_ARROWS = 400;
const MAX_LISTED = 300;
/** Red means failure and amber a queue, so no method gets those. */
const HUES = [215, 160, 275, 190, 320, 245, 120, 295, 175, 230];

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const search = /** @type {HTMLInputElement} */ (byId("search"));
const stretch = /** @type {HTMLInputElement} */ (byId("stretch"));
const chart = byId("chart");

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
const callsInOrder = data.calls.map((_, index) => index).sort((a, b) => data.calls[a].sent - data.calls[b].sent);
const names = new Set(callsInOrder.map((index) => data.calls[index].name));
const hues = new Map([...names].map((name, index) => [name, HUES[index % HUES.length]]));
const parties = new Map(data.groups.flatMap((group) => [
  /** @type {const} */ ([`${group.pid}/0`, processName(group)]),
  ...group.lanes.map((lane) => /** @type {const} */ ([`${group.pid}/${lane.tid}`, `${processName(group)}, ${lane.name}`])),
]));

const holds = data.groups.flatMap((group) => group.lanes).flatMap((lane) => lane.holds);

/** Every time at which something happens, rising, and where each lies on a stretched axis. */
const moments = findMoments();
const stretched = new Float64Array(moments.length);
for (let i = 1; i < moments.length; i++) {
  stretched[i] = stretched[i - 1] + ((moments[i] - moments[i - 1]) / 1e4) ** 0.3;
}

/** The times at the chart's two edges. */
let view = { from: moments[0], to: moments[moments.length - 1] };
let selected = -1;
let matches = data.calls.map(() => true);
let drawPending = false;
/** How far the pointer has moved since it went down. */
let travelled = 0;

function findMoments() {
  const times = new Set([data.end, ...data.gaps.map(([time]) => time)]);
  for (const call of data.calls) {
    times.add(call.sent).add(call.delivered ?? call.sent).add(call.finished ?? call.sent);
  }
  for (const hold of holds) times.add(hold.start).add(hold.end ?? hold.start);
  if (times.size < 2) times.add(data.end + 1000);
  return Float64Array.from(times).sort();
}

/**
 * The piecewise linear function through the points (xs[i], ys[i]), level beyond them.
 * @param {Float64Array} xs @param {Float64Array} ys @param {number} x
 */
function interpolate(xs, ys, x) {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  const share = Math.min(1, Math.max(0, (x - xs[low]) / (xs[high] - xs[low])));
  return ys[low] + share * (ys[high] - ys[low]);
}

const positions = () => (stretch.checked ? stretched : moments);
const toPosition = (/** @type {number} */ time) => interpolate(moments, positions(), time);
const toTime = (/** @type {number} */ position) => interpolate(positions(), moments, position);
const plotWidth = () => Math.max(1, chart.clientWidth - GUTTER - 2 * MARGIN);

/** @param {Group} group */
function processName(group) {
  return group.name ? `${group.name} (${group.pid})` : `pid ${group.pid}`;
}

/** @param {ThreadId} thread */
function partyName({ pid, tid }) {
  return parties.get(`${pid}/${tid}`) ?? (pid ? `pid ${pid}` : "nobody");
}

/** @param {?number} from @param {?number} to */
function elapsed(from, to) {
  if (from === null || to === null) return "";
  const nanos = to - from;
  if (nanos < 1e6) return `${Math.round(nanos / 1e3)} µs`;
  return nanos < 1e9 ? `${(nanos / 1e6).toFixed(1)} ms` : `${(nanos / 1e9).toFixed(2)} s`;
}

/** @param {number} time @param {number} decimals */
function clock(time, decimals = 6) {
  return `${(time / 1e9).toFixed(decimals)} s`;
}

/** @param {Element} parent @param {string} tag @param {Record<string, string|number>} attributes */
function shape(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return parent.appendChild(element);
}

/** @param {Element} parent @param {string} tag */
function append(parent, tag, text = "") {
  const element = document.createElement(tag);
  element.textContent = text;
  return parent.appendChild(element);
}

/** As much of `text` as fits. @param {string} text @param {number} width */
function clip(text, width) {
  const room = Math.floor(width / CHAR_WIDTH);
  return text.length <= room ? text : room < 5 ? "" : `${text.slice(0, room - 1)}…`;
}

/** @param {number} index @param {string} classes */
function styleOf(index, classes) {
  if (data.marked.includes(data.calls[index].id)) classes += " marked";
  const state = `${index === selected ? " selected" : ""}${matches[index] ? "" : " dimmed"}`;
  return { class: classes + state, style: `--hue:${hues.get(data.calls[index].name)}` };
}

/** One drawing of the chart. */
class Drawing {
  constructor() {
    chart.replaceChildren();
    [this.back, this.arrows, this.front, this.labels] = [0, 1, 2, 3].map(() => shape(chart, "g", {}));
    shape(this.labels, "rect", { class: "gutter", width: GUTTER, height: "100%" });
    this.width = chart.clientWidth;
    this.origin = toPosition(view.from);
    this.scale = plotWidth() / (toPosition(view.to) - this.origin);
    this.y = 0;
    /** The middle of each call's row at its caller and at its server. @type {Map<number, number>} */
    this.callerY = new Map();
    /** @type {Map<number, number>} */
    this.serverY = new Map();
  }

  /** Far-off positions are pulled in, because SVG loses precision on them. @param {number} time */
  x(time) {
    const x = GUTTER + MARGIN + (toPosition(time) - this.origin) * this.scale;
    return Math.min(this.width + 1e4, Math.max(-1e4, x));
  }

  /** @param {Group} group */
  group(group) {
    const middle = this.y + 10;
    shape(this.labels, "rect", { class: "band", y: this.y, width: "100%", height: 20 });
    shape(this.labels, "text", { class: "process", x: 12, y: middle }, processName(group));
    this.y += 20;
    const top = this.y;
    group.lanes.forEach((lane) => this.lane(lane));
    if (group.died !== null && group.died >= view.from && group.died <= view.to) {
      const x = this.x(group.died);
      shape(this.back, "line", { class: "death", x1: x, x2: x, y1: top, y2: this.y });
      shape(this.labels, "text", { class: "faint", x, y: middle, "text-anchor": "end" }, "exits");
    }
  }

  /** @param {Lane} lane */
  lane(lane) {
    const depth = lane.spans.reduce((most, span) => Math.max(most, span.row + 1), 1);
    const top = this.y + 3;
    const middle = top + ROW / 2 - 1;
    const attributes = { class: lane.tid === null ? "lane queue" : "lane", x: 22, y: middle };
    shape(this.labels, "text", attributes, clip(lane.name, GUTTER - 14));
    if (depth > MAX_ROWS) {
      shape(this.labels, "text", { class: "faint", x: 22, y: middle + ROW }, `up to ${depth} deep`);
    }
    if (lane.spawned !== null) {
      const d = `M${this.x(lane.spawned) - 9},${middle - 5}l9,5l-9,5z`;
      shape(shape(this.front, "path", { class: "spawn", d }), "title", {}, "joined the pool");
    }
    // How far each row is painted. A span that would add no pixel is skipped, but a dimmed one
    // never hides a match.
    /** @type {number[][]} */
    const [painted, paintedMatches] = [[], []];
    for (const span of lane.spans) {
      if (span.row >= MAX_ROWS) continue;
      const y = top + span.row * ROW;
      if (span.role !== "queued") {
        (span.role === "serves" ? this.serverY : this.callerY).set(span.call, y + ROW / 2 - 1);
      }
      if (span.end < view.from || span.start > view.to) continue;
      const [left, right] = [this.x(span.start), this.x(span.end)];
      const edges = matches[span.call] ? paintedMatches : painted;
      if (right < (edges[span.row] ?? -Infinity) + 1.5 && span.call !== selected) continue;
      edges[span.row] = right;
      this.span(span, left, right, y);
    }
    this.y = top + Math.min(depth, MAX_ROWS) * ROW + 1;
    if (lane.holds.length > 0) {
      lane.holds.forEach((hold) => this.hold(hold));
      this.y += ROW;
    }
    shape(this.back, "line", { class: "rule", x2: "100%", y1: this.y, y2: this.y });
  }

  /** In a row of its own, below its thread's calls. @param {Hold} hold */
  hold({ text, start, end }) {
    if ((end ?? data.end) < view.from || start > view.to) return;
    const [left, right, y] = [this.x(start), this.x(end ?? data.end), this.y - 1];
    const box = { class: "hold", x: left, y, width: Math.max(2, right - left), height: ROW - 2, rx: 2 };
    shape(shape(this.front, "rect", box), "title", {}, text);
    const x = Math.max(left, GUTTER) + 4;
    shape(this.front, "text", { x, y: y + ROW / 2 - 1 }, clip(text, Math.min(right, this.width) - x));
  }

  /** @param {Span} span @param {number} left @param {number} right @param {number} y */
  span(span, left, right, y) {
    const call = data.calls[span.call];
    const classes = `span ${span.role}${call.failed ? " failed" : ""}`;
    const common = { ...styleOf(span.call, classes), "data-call": span.call };
    const element = span.role === "sends"
      ? shape(this.front, "path", { ...common, d: `M${left},${y + 2}l6,6l-6,6l-6,-6z` })
      : shape(this.front, "rect", { ...common, x: left, y, width: Math.max(2, right - left), height: ROW - 2, rx: 2 });
    shape(element, "title", {}, `${call.name}(${call.arguments}) = ${call.result}`);

    const x = Math.max(left, GUTTER) + 4;
    const room = Math.min(right, this.width) - x;
    const method = call.name.slice(call.name.lastIndexOf(".") + 1);
    const timed = `${method} ${elapsed(span.start, span.end)}`;
    const label = timed.length * CHAR_WIDTH <= room ? timed : clip(method, room);
    if (label) shape(this.front, "text", { ...styleOf(span.call, span.role), x, y: y + ROW / 2 - 1 }, label);
  }

  /** From where a call was made to where a thread took it. @param {number} index */
  arrow(index) {
    const { sent, delivered, oneway } = data.calls[index];
    const [y1, y2] = [this.callerY.get(index), this.serverY.get(index)];
    if (delivered === null || y1 === undefined || y2 === undefined) return;
    const [x1, x2, down] = [this.x(sent), this.x(delivered), Math.sign(y2 - y1)];
    const [start, tip] = [y1 + down * 7, y2 - down * 8];
    const bend = (start + tip) / 2;
    const curve = `M${x1},${start}C${x1},${bend} ${x2},${bend} ${x2},${tip}`;
    const head = `m-3,${-down * 4}l3,${down * 4}l3,${-down * 4}`;
    shape(this.arrows, "path", { ...styleOf(index, oneway ? "arrow oneway" : "arrow"), d: curve + head });
  }

  axis() {
    const axis = byId("axis");
    axis.replaceChildren();
    const step = 110;
    const timeAt = (/** @type {number} */ offset) => toTime(this.origin + offset / this.scale);
    for (let offset = 0; offset < plotWidth() - 50; offset += step) {
      const [x, gap] = [GUTTER + MARGIN + offset, timeAt(offset + step) - timeAt(offset)];
      const decimals = Math.min(7, Math.max(1, 10 - Math.floor(Math.log10(gap))));
      shape(axis, "line", { class: "rule", x1: x, x2: x, y1: 4, y2: 22 });
      shape(axis, "text", { x: x + 4, y: 12 }, clock(timeAt(offset), decimals));
      shape(this.back, "line", { class: "rule", x1: x, x2: x, y2: this.y });
    }
    for (const [time, events] of data.gaps) {
      const line = shape(this.front, "line", { class: "gap", x1: this.x(time), x2: this.x(time), y2: this.y });
      shape(line, "title", {}, `${events} events dropped`);
    }
  }
}

function draw() {
  drawPending = false;
  const drawing = new Drawing();
  data.groups.forEach((group) => drawing.group(group));
  chart.setAttribute("height", String(drawing.y + 1));
  drawing.axis();
  const visible = callsInOrder.filter((index) => {
    const { sent, finished } = data.calls[index];
    return matches[index] && sent <= view.to && (finished ?? data.end) >= view.from;
  });
  const withArrows = visible.length <= MAX_ARROWS ? visible : visible.filter((index) => index === selected);
  withArrows.forEach((index) => drawing.arrow(index));
  listCalls(visible);
}

function redraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

/** @param {number[]} visible */
function listCalls(visible) {
  const rows = byId("rows");
  rows.replaceChildren();
  for (const index of visible.slice(0, MAX_LISTED)) {
    const call = data.calls[index];
    const row = append(rows, "tr");
    row.dataset.call = String(index);
    row.className = `${call.failed ? "failed" : ""} ${index === selected ? "selected" : ""}`;
    const times = [elapsed(call.sent, call.delivered), elapsed(call.delivered, call.finished)];
    const cells = [clock(call.sent), partyName(call.caller), `${call.name}(${call.arguments})`, call.result];
    [...cells, ...times].forEach((text) => append(row, "td", text));
  }
  const unlisted = visible.length - MAX_LISTED;
  byId("more").textContent =
    visible.length === 0 ? "No calls here." : unlisted > 0 ? `${unlisted} more: zoom in or search to list them.` : "";
}

/** @param {number} index A call, or -1 for none. */
function select(index) {
  selected = index;
  const [details, call] = [byId("details"), data.calls[index]];
  details.replaceChildren();
  details.hidden = !call;
  const facts = call && {
    call: `${call.oneway ? "oneway " : ""}${call.name} on ${call.target}`,
    arguments: call.arguments,
    result: call.result,
    from: partyName(call.caller),
    to: partyName(call.callee),
    sent: clock(call.sent),
    queued: elapsed(call.sent, call.delivered),
    served: elapsed(call.delivered, call.finished),
  };
  for (const [term, text] of Object.entries(facts ?? {}).filter(([, text]) => text)) {
    append(details, "dt", term);
    append(details, "dd", text);
  }
  redraw();
}

/** Shows `width` of the axis from `left` on, as far as the trace reaches. @param {number} left @param {number} width */
function show(left, width) {
  const [first, last] = [toPosition(-Infinity), toPosition(Infinity)];
  width = Math.min(width, last - first);
  left = Math.min(Math.max(left, first), last - width);
  const [from, to] = [toTime(left), toTime(left + width)];
  if (to - from >= 100) view = { from, to };
  redraw();
}

/**
 * Scales the view's width by `factor` around `anchor`, then moves it by `shift`. Both are shares
 * of the width.
 * @param {number} factor
 */
function move(factor, anchor = 0.5, shift = 0) {
  const left = toPosition(view.from);
  const width = toPosition(view.to) - left;
  show(left + width * (anchor * (1 - factor) + shift), width * factor);
}

/** @param {Event} event */
function callAt(event) {
  return Number(/** @type {Element} */ (event.target).closest("[data-call]")?.getAttribute("data-call") ?? -1);
}

/** @param {MouseEvent} event */
function onClick(event) {
  if (event.detail < 2) select(callAt(event));
}

/**
 * Zooms on the second press of a double click. The first click redraws its own target, so the
 * browser sends no dblclick, and no second click either if that frame comes late.
 * @param {MouseEvent} event
 */
function onPress(event) {
  const call = data.calls[callAt(event)];
  if (!call || event.button !== 0 || event.detail !== 2) return;
  select(callAt(event));
  zoomTo([call]);
}

/** @param {Call[]} calls */
function zoomTo(calls) {
  const left = toPosition(Math.min(...calls.map((call) => call.sent)));
  const width = toPosition(Math.max(...calls.map((call) => call.finished ?? data.end))) - left;
  show(left - width / 10, width * 1.2);
}

chart.addEventListener("pointerdown", (down) => {
  let last = down.clientX;
  travelled = 0;
  const dragging = new AbortController();
  const options = { signal: dragging.signal };
  addEventListener("pointermove", (event) => {
    travelled += Math.abs(event.clientX - last);
    if (travelled > MAX_CLICK_TRAVEL) move(1, 0, (last - event.clientX) / plotWidth());
    last = event.clientX;
  }, options);
  addEventListener("pointerup", () => dragging.abort(), options);
  addEventListener("pointercancel", () => dragging.abort(), options);
});
chart.addEventListener("wheel", (event) => {
  const zooms = event.ctrlKey || event.metaKey;
  if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
  event.preventDefault();
  const anchor = (event.clientX - GUTTER - MARGIN) / plotWidth();
  move(zooms ? Math.exp(event.deltaY / 300) : 1, anchor, event.deltaX / plotWidth());
}, { passive: false });
chart.addEventListener("click", (event) => travelled > MAX_CLICK_TRAVEL || onClick(event));
chart.addEventListener("mousedown", onPress);
byId("rows").addEventListener("click", onClick);
byId("rows").addEventListener("mousedown", onPress);
byId("zoom-in").addEventListener("click", () => move(0.5));
byId("zoom-out").addEventListener("click", () => move(2));
byId("fit").addEventListener("click", () => show(-Infinity, Infinity));
stretch.addEventListener("change", redraw);
search.addEventListener("input", () => {
  const wanted = search.value.toLowerCase();
  const text = (/** @type {Call} */ call) => [call.name, call.target, call.arguments, call.result].join(" ");
  matches = data.calls.map((call) => text(call).toLowerCase().includes(wanted));
  redraw();
});
addEventListener("keydown", (event) => {
  const steps = { ArrowLeft: -0.2, ArrowRight: 0.2 };
  const shift = steps[/** @type {keyof steps} */ (event.key)];
  if (shift && event.target !== search) move(1, 0, shift);
});
new ResizeObserver(redraw).observe(chart);

document.title = `${data.title}: Binder timeline`;
byId("title").textContent = data.title;
byId("hold-legend").hidden = holds.length === 0;
byId("note").textContent = data.note;
document.body.classList.toggle("framed", window !== window.parent);
const marked = data.calls.filter((call) => data.marked.includes(call.id));
if (marked.length > 0) zoomTo(marked);
draw();
