// The record section of one event, with the picks of one pair.

const ROW = 34, LABELS = 150, GUTTER = 16, ROWS_A_PAGE = 150, GAP = -128, PEAK = 127, GRIP = 7, MARGIN = 35, AXIS = 64, LEAP = 40;
const ACCEPTED = "#0072B2", REJECTED = "#CC79A7", SYNTHETIC = "#D55E00";
const edits = new Edits();
const pairs = Object.keys(DATA.pairs);
let traces = null; // those of the event that is shown
let picks = new Map(); // by station
let row = 0;
let dragged = null;
let typedFor = null; // the pick whose residual is being typed
let refusal = ""; // why the last edit was not made
let earlier = [...edits.made.keys()]; // the edits of an earlier visit

const currentEvent = () => DATA.events[element("event").value];
const currentPair = () => pairs[element("pair").value];
const pickAt = (index) => traces && picks.get(traces.stations[index]);
const firstRow = () => row - (row % ROWS_A_PAGE);
const rowsShown = () => Math.min(ROWS_A_PAGE, traces.stations.length - firstRow());
const middleOf = (index) => (index - firstRow() + 0.7) * ROW;

function choosePicks() {
  const event = currentEvent();
  picks = new Map();
  event.picks?.pair.forEach((pair, k) => pair === currentPair() && picks.set(event.picks.station[k], pickIn(event, k)));
}

// Browsers let a page on disk load a script, and nothing else.
function loadEvent() {
  const script = document.createElement("script");
  leavePick();
  traces = null;
  freshPen(element("section"), ROW);
  freshPen(element("axis"), AXIS);
  describe();
  script.src = currentEvent().script;
  script.onload = () => script.remove();
  script.onerror = () => (element("pick").textContent = "The traces are missing. Keep this page in the folder views.");
  document.body.append(script);
}

function tracesLoaded(loaded) {
  if (loaded.event !== currentEvent().name) return;
  for (const panel of loaded.panels) {
    panel.records = unpack(panel.records, Int8Array);
    panel.synthetics = panel.synthetics && unpack(panel.synthetics, Int8Array);
  }
  traces = loaded;
  row = 0;
  choosePicks();
  draw();
}

// Each panel with its place on the canvas, and the scale of its time.
function layOut() {
  const wanted = DATA.pairs[currentPair()] ?? [];
  const own = (panel) => wanted.flatMap((phase) => panel.phases[phase] ?? []).filter((time) => time !== null);
  const zoomed = element("zoom").checked && traces.panels.some((panel) => own(panel).length);
  const panels = traces.panels.filter((panel) => !zoomed || own(panel).length);
  const width = (element("section").clientWidth - LABELS) / panels.length - GUTTER;
  return panels.map((panel, index) => {
    const start = zoomed ? Math.min(...own(panel)) - MARGIN : panel.start;
    const end = zoomed ? Math.max(...own(panel)) + MARGIN : panel.start + (panel.count - 1) * panel.interval;
    const left = LABELS + index * (width + GUTTER), scale = width / (end - start);
    return { panel, start, end, left, width, scale, x: (time) => left + (time - start) * scale };
  });
}

// Where the two phases of a pick lie. A pick without a time has its marks at the ray times.
function marks(frames, index) {
  if (!pickAt(index)) return [];
  const pick = edits.applied(pickAt(index));
  return DATA.pairs[pick.pair].flatMap((phase, order) => {
    const frame = frames.find(({ panel }) => panel.phases[phase]?.[index] != null);
    if (!frame) return [];
    const delay = pick.shift + (order ? 0 : (pick.residual ?? 0) + pick.bias);
    return [{ pick, frame, first: !order, x: frame.x(frame.panel.phases[phase][index] + delay) }];
  });
}

function wiggle({ panel, x }, samples, index) {
  return Array.from(samples.subarray(index * panel.count, (index + 1) * panel.count), (value, k) =>
    value === GAP ? null : [x(panel.start + k * panel.interval), middleOf(index) - (0.62 * ROW * value) / PEAK]);
}

// The rows that are on the screen, below the axis.
function rowsInSight() {
  const top = element("section").getBoundingClientRect().top, under = element("axis").getBoundingClientRect().bottom;
  const rows = Array.from({ length: rowsShown() }, (_, k) => firstRow() + k);
  return rows.filter((k) => top + middleOf(k) >= under && top + middleOf(k) <= window.innerHeight);
}

// Each phase's name and where its line first comes into sight. Names of lines that meet there are joined.
function phaseNames({ panel, start, end, x }) {
  const rows = rowsInSight(), names = [];
  const found = Object.entries(panel.phases).flatMap(([text, times]) => {
    const time = rows.map((k) => times[k]).find((time) => time !== null && time > start && time < end);
    return time === undefined ? [] : [{ text, x: x(time) }];
  });
  for (const name of found.sort((a, b) => a.x - b.x)) {
    if (name.x - names.at(-1)?.x < 4) names.at(-1).text += `, ${name.text}`;
    else names.push(name);
  }
  return names;
}

function drawAxis(frames) {
  const pen = freshPen(element("axis"), AXIS);
  for (const frame of frames) {
    const { panel, start, end, left, width, x } = frame, taken = [-Infinity, -Infinity]; // on each of two lines
    write(pen, panel.title, left + width / 2, 8);
    for (const time of ticks(start, end, width / 60)) write(pen, time, x(time), 24);
    for (const name of phaseNames(frame)) {
      const half = pen.measureText(name.text).width / 2 + 2, line = Number(name.x - half < taken[0] && taken[1] < taken[0]);
      taken[line] = name.x + half;
      write(pen, name.text, name.x, 53 - 13 * line, "center", "#666");
      stroke(pen, [[name.x, 60], [name.x, AXIS]], "#666");
    }
  }
}

function drawMark(pen, { pick, first, x }, y) {
  const size = first ? 13 : 8;
  if (pick.accepted) return stroke(pen, [[x, y - size], [x, y + size]], ACCEPTED, 3);
  if (pick.residual === null) return;
  const arm = size / 2;
  stroke(pen, [[x - arm, y - arm], [x + arm, y + arm], null, [x - arm, y + arm], [x + arm, y - arm]], REJECTED, 2.5);
}

function draw() {
  if (!traces) return;
  const frames = layOut(), height = (rowsShown() + 0.5) * ROW, pen = freshPen(element("section"), height);
  const rows = Array.from({ length: rowsShown() }, (_, k) => firstRow() + k);
  pen.fillStyle = "#eef4f9";
  pen.fillRect(0, middleOf(row) - ROW / 2, element("section").clientWidth, ROW);
  for (const frame of frames) {
    clipped(pen, { ...frame, top: 0, height }, () => {
      for (const [phase, times] of Object.entries(frame.panel.phases)) {
        const points = rows.map((k) => (times[k] === null ? null : [frame.x(times[k]), middleOf(k)]));
        stroke(pen, points, "#bbb");
        // Where a line begins or leaps, its name on the axis no longer stands over it.
        const leaps = points.filter((point, k) => k && point && !(Math.abs(point[0] - points[k - 1]?.[0]) < LEAP));
        for (const [x, y] of leaps) write(pen, phase, x + 3, y - 10, "left", "#666");
      }
      for (const k of rows) {
        const { records, synthetics } = frame.panel;
        if (synthetics && element("synthetics").checked) stroke(pen, wiggle(frame, synthetics, k), SYNTHETIC, 0.8);
        stroke(pen, wiggle(frame, records, k), "#000");
        for (const mark of marks(frames, k)) if (mark.frame === frame) drawMark(pen, mark, middleOf(k));
      }
    });
  }
  for (const k of rows) {
    const pick = pickAt(k) && edits.applied(pickAt(k));
    const label = `${pick?.pending ? "• " : ""}${traces.stations[k]}  ${traces.distances[k].toFixed(1)}°`;
    write(pen, label, LABELS - 10, middleOf(k), "right", pick?.accepted ? "#1c2128" : "#8a919b");
  }
  drawAxis(frames);
  describe();
}

function inWords(pick) {
  const time = pick.residual === null ? "no time" : `${signed(pick.residual)} s`;
  const error = pick.sigma === null ? "" : ` ± ${pick.sigma.toFixed(2)} s`;
  const quality = pick.correlation === null ? "" : `, correlation ${pick.correlation.toFixed(2)}`;
  const noise = pick.snr === null ? "" : `, signal-to-noise ${pick.snr.toFixed(1)}`;
  const edited = pick.pending ? " (edited here)" : pick.edited ? " (by an edit in force)" : "";
  const fate = pick.accepted ? "accepted" : `rejected: ${pick.reason}`;
  return `${pick.station}, ${pick.pair}: ${time}${error}${quality}${noise}; ${fate}${edited}`;
}

function describe() {
  const stored = pickAt(row), pick = stored && edits.applied(stored);
  element("about").textContent = traces?.about ?? "";
  element("refusal").textContent = refusal;
  element("pick").textContent = pick ? inWords(pick) : traces ? `${traces.stations[row]} has no pick of this pair.` : "";
  if (!typedFor) element("residual").value = pick?.residual ?? "";
  element("residual").disabled = !pick || !edits.canMove(stored);
  element("veto").disabled = !pick;
  element("accept").disabled = !pick || !edits.canAccept(stored);
  element("undo").disabled = !pick?.pending;
  element("count").textContent = `${edits.made.size} edited here${edits.unsaved ? ", not saved" : ""}`;
  earlier = earlier.filter((key) => edits.made.has(key));
  element("restored").firstChild.textContent = `Edits of an earlier visit that are not yet in force, and will be saved too: ${earlier.length}.`;
  element("discard").disabled = !earlier.length;
  element("nearer").hidden = !traces || firstRow() === 0;
  element("farther").hidden = !traces || firstRow() + ROWS_A_PAGE >= traces.stations.length;
}

// Give a typed residual to the pick that it was typed for, whichever is chosen by now.
function takeTyped() {
  const pick = typedFor, residual = element("residual").valueAsNumber;
  typedFor = null;
  if (pick && residual !== edits.applied(pick).residual) refusal = edits.move(pick, residual) ?? "";
}

function leavePick() {
  refusal = "";
  dragged = null;
  takeTyped();
}

function edit(action, ...values) {
  takeTyped();
  if (pickAt(row)) refusal = edits[action](pickAt(row), ...values) ?? "";
  draw();
}

function nudge(seconds) {
  if (pickAt(row)) edit("move", (edits.applied(pickAt(row)).residual ?? 0) + seconds);
}

function goToRow(index) {
  if (!traces) return;
  leavePick();
  row = clamp(index, 0, traces.stations.length - 1);
  draw();
  const y = element("section").getBoundingClientRect().top + middleOf(row);
  window.scrollBy(0, y - clamp(y, element("axis").getBoundingClientRect().bottom + ROW, window.innerHeight - ROW));
}

function stepEvent(step) {
  if (!DATA.events.length) return;
  element("event").value = clamp(Number(element("event").value) + step, 0, DATA.events.length - 1);
  loadEvent();
}

element("section").onpointerdown = (event) => {
  if (!traces || event.button) return;
  leavePick();
  row = firstRow() + clamp(Math.round(event.offsetY / ROW - 0.7), 0, rowsShown() - 1);
  const mark = marks(layOut(), row).find(({ first, x }) => first && Math.abs(x - event.offsetX) < GRIP);
  const key = mark && edits.key(mark.pick);
  dragged = mark && { x: event.offsetX, residual: mark.pick.residual ?? 0, scale: mark.frame.scale, key, before: edits.made.get(key) };
  element("section").setPointerCapture(event.pointerId);
  draw();
};
element("section").onpointermove = (event) => {
  if (!dragged) return;
  dragged.begun ||= Math.abs(event.offsetX - dragged.x) > 3; // an unsteady click moves nothing
  if (dragged.begun) edit("move", dragged.residual + (event.offsetX - dragged.x) / dragged.scale);
};
element("section").onpointercancel = () => {
  if (dragged?.begun) edits.put(dragged.key, dragged.before); // a finger that went on to scroll the page
  draw();
};
element("section").onlostpointercapture = () => (dragged = null);

const KEYS = {
  arrowup: () => goToRow(row - 1),
  arrowdown: () => goToRow(row + 1),
  arrowleft: () => nudge(-0.1),
  arrowright: () => nudge(0.1),
  v: () => edit("veto"),
  a: () => edit("accept"),
  u: () => edit("undo"),
  n: () => stepEvent(1),
  p: () => stepEvent(-1),
};
// The keys work wherever the focus is, but that left and right move the caret in the box.
document.onkeydown = (event) => {
  const key = event.key.toLowerCase(), inBox = event.target === element("residual"), action = KEYS[key];
  if (event.ctrlKey || event.metaKey || event.altKey || (inBox && ["arrowleft", "arrowright"].includes(key))) return;
  if (inBox && key === "escape") typedFor = null;
  if (inBox && (action || ["enter", "escape"].includes(key))) event.target.blur();
  if (!action) return;
  event.preventDefault();
  action();
};
for (const action of ["veto", "accept", "undo"]) element(action).onclick = () => edit(action);
element("residual").oninput = () => (typedFor = pickAt(row));
element("residual").onchange = element("residual").onblur = () => (takeTyped(), draw());
element("save").onclick = () => (takeTyped(), edits.save(), describe());
element("discard").onclick = () => (earlier.forEach((key) => edits.put(key, undefined)), describe(), draw());
element("previous").onclick = () => stepEvent(-1);
element("next").onclick = () => stepEvent(1);
element("nearer").onclick = () => goToRow(firstRow() - 1);
element("farther").onclick = () => goToRow(firstRow() + ROWS_A_PAGE);
element("event").onchange = loadEvent;
element("pair").onchange = () => (leavePick(), choosePicks(), draw());
element("synthetics").onchange = element("zoom").onchange = window.onresize = draw;
window.onscroll = () => traces && drawAxis(layOut());
window.onstorage = window.onpageshow = () => (edits.recall(), draw());
window.onbeforeunload = (event) => {
  takeTyped();
  if (edits.unsaved || (edits.made.size && !edits.isKept)) event.preventDefault();
};

const acceptedOf = (columns) => (columns ? ` (${columns.accepted.filter(Boolean).length} of ${columns.pair.length} accepted)` : "");
fillChoices(element("event"), DATA.events.map((event) => event.name + acceptedOf(event.picks)));
fillChoices(element("pair"), pairs);
const CONTROLS = ["event", "pair", "synthetics", "zoom"];
restoreChoices(CONTROLS);
keepChoices(CONTROLS);
element("restored").hidden = !earlier.length;
describe();
if (DATA.events.length) loadEvent();
else element("pick").textContent = "No event has a record.";
