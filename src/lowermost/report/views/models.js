// Maps and sections of one model, each beside its errors.

const LEFT = 46, TOP = 24, BELOW = 74, RIGHT = 14, SECTION = 190, GREY = 184, FAINTEST = 0.1, COARSE = 2;
const REFLECTOR_COLOURS = ["#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const COAST = unpack(DATA.coast, Float32Array);
const ANOMALY = unpack(DATA.palettes.anomaly, Uint8Array), SIZE = unpack(DATA.palettes.size, Uint8Array);
const ENDS = ["latitude-a", "longitude-a", "latitude-b", "longitude-b"].map(element);

const currentModel = () => DATA.models[element("model").value];
const currentField = () => currentModel()?.fields[element("field").value];
const currentLevel = () => Number(element("level").value);
const mappedReflector = () => DATA.reflectors[element("mapped").value - Number(DATA.models.length > 0)];
const ends = () => [0, 2].map((k) => [ENDS[k].valueAsNumber, ENDS[k + 1].valueAsNumber]);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const colourOfReflector = (index) => REFLECTOR_COLOURS[index % REFLECTOR_COLOURS.length];

for (const model of DATA.models) {
  model.resolved = model.resolved && unpack(model.resolved, Uint8Array);
  for (const field of model.fields) {
    field.values = unpack(field.values, Float32Array);
    field.errors = field.errors && unpack(field.errors, Float32Array);
    field.clear = field.clear && unpack(field.clear, Uint8Array);
  }
}

// Why the ends that are typed give no section, if they do not.
function faultOfEnds() {
  if (!ends().every(([latitude]) => Math.abs(latitude) <= 90)) return "No section: give latitudes between -90 and 90.";
  if (!ends().every(([, longitude]) => Math.abs(longitude) <= 360)) return "No section: give longitudes between -360 and 360.";
  return greatCircle(...ends()) ? "" : "No section: give two places that are neither the same nor opposite.";
}
const currentTrack = () => (faultOfEnds() ? null : greatCircle(...ends()));

// The box of latitudes and longitudes that the maps show.
function region() {
  const source = mappedReflector() ?? currentModel();
  if (!source?.latitude.length) return { south: -90, north: 90, west: -180, east: 180 };
  const around = source.longitude.map(wrapped).sort((a, b) => a - b);
  const gaps = around.map((longitude, k) => (around[k + 1] ?? around[0] + 360) - longitude);
  const gap = most(gaps), pad = source.spacing ?? stepOf(source.longitude) / 2;
  const [south, north] = [Math.max(least(source.latitude) - pad, -90), Math.min(most(source.latitude) + pad, 90)];
  const middle = source.focus?.[1] ?? 120;
  if (gap < 2.5 * pad) return { south, north, west: middle - 180, east: middle + 180 };
  const west = around[(gaps.indexOf(gap) + 1) % around.length] - pad;
  return { south, north, west, east: west + 360 - gap + 2 * pad };
}

function colourOf(scale, value, fade = 1) {
  const index = 3 * Math.round(255 * clamp((value - scale.low) / (scale.high - scale.low), 0, 1));
  const strength = FAINTEST + (1 - FAINTEST) * fade;
  return [0, 1, 2].map((k) => GREY + strength * (scale.palette[index + k] - GREY));
}

// Fill a box from a function of x and y that gives a value and how well it is resolved.
function paint(pen, box, scale, sample) {
  const picture = document.createElement("canvas");
  const columns = (picture.width = Math.ceil(box.width / COARSE)), rows = (picture.height = Math.ceil(box.height / COARSE));
  const image = new ImageData(columns, rows);
  for (let j = 0; j < columns; j++) {
    for (let i = 0; i < rows; i++) {
      const [value, fade] = sample(box.left + ((j + 0.5) * box.width) / columns, box.top + ((i + 0.5) * box.height) / rows);
      if (Number.isFinite(value)) image.data.set([...colourOf(scale, value, fade), 255], 4 * (i * columns + j));
    }
  }
  picture.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(picture, box.left, box.top, box.width, box.height);
}

function finish(pen, box, title, scale) {
  pen.strokeStyle = "#444";
  pen.lineWidth = 1;
  pen.strokeRect(box.left, box.top, box.width, box.height);
  write(pen, title, box.left + box.width / 2, 10);
  if (!scale) return;
  const bar = { left: box.left + box.width / 2 - 110, top: box.top + box.height + 40, width: 220, height: 10 };
  const span = scale.high - scale.low;
  paint(pen, bar, scale, (x) => [scale.low + (span * (x - bar.left)) / bar.width]);
  for (const value of ticks(scale.low, scale.high, 5)) write(pen, value, bar.left + (bar.width * (value - scale.low)) / span, bar.top + 20);
  write(pen, scale.unit, bar.left + bar.width + 8, bar.top + 5, "left");
}

// The chosen quantity or its error: a title and, if the model has it, a scale and the values.
function layer(errors) {
  const model = currentModel(), field = currentField();
  if (!field) return { title: "Reflectors" };
  const masks = [element("fade").checked && model.resolved, element("doubt").checked && field.clear].filter(Boolean);
  const fade = masks.length ? masks.reduce((a, b) => a.map((value, k) => Math.min(value, b[k]))) : null;
  if (!errors) return { title: field.label, values: field.values, fade, scale: { palette: ANOMALY, low: -field.limit, high: field.limit, unit: "%" } };
  if (!field.errors) return { title: "This model holds no errors" };
  return { title: `Standard error of ${field.label}`, values: field.errors, scale: { palette: SIZE, low: 0, high: field.errorLimit, unit: "%" } };
}

function valueInWords(sample) {
  const field = currentField(), value = field ? sample(field.values) : NaN;
  if (!Number.isFinite(value)) return "";
  const error = field.errors ? sample(field.errors) : NaN;
  return `: ${field.label} ${signed(value)}${Number.isFinite(error) ? ` ± ${error.toFixed(2)}` : ""}%`;
}

function reflectorInWords(reflector, place) {
  const here = toVector(...place);
  const nearness = reflector.latitude.map((latitude, k) => dot(here, toVector(latitude, reflector.longitude[k])));
  const k = nearness.indexOf(most(nearness));
  if (!(nearness[k] > Math.cos(0.75 * reflector.spacing * DEGREE))) return "";
  const error = reflector.error[k] === null ? "" : ` ± ${reflector.error[k]}`;
  const step = reflector.step[k] === null ? "" : `, a step of ${signed(reflector.step[k])}%`;
  return `: ${reflector.height[k]}${error} km${step}${reflector.significant[k] ? "" : ", not significant"}`;
}

function mapFrame(canvas) {
  const { south, north, west, east } = region();
  const narrowing = east - west > 180 ? 1 : Math.cos(((south + north) / 2) * DEGREE);
  const room = canvas.clientWidth - LEFT - RIGHT, tall = Math.min(room / ((east - west) * narrowing), 340 / (north - south));
  const width = tall * narrowing * (east - west), height = tall * (north - south), left = LEFT + (room - width) / 2;
  const margin = (360 - (east - west)) / 2;
  return {
    south, north, west, east, left, top: TOP, width, height, perDegree: tall,
    point: (latitude, longitude) => [left + (wrapped(longitude - west + margin) - margin) * tall * narrowing, TOP + (north - latitude) * tall],
    place: (x, y) => [clamp(north - (y - TOP) / tall, -90, 90), wrapped(west + (x - left) / (tall * narrowing) + 180) - 180],
  };
}

// Places as a line on a map, broken where one is missing and where it leaves by one edge for the other.
function lineOnMap(box, places) {
  const points = places.map((place) => (Number.isFinite(place[0]) ? box.point(...place) : null));
  const half = (180 * box.width) / (box.east - box.west);
  return points.flatMap((point, k) => (point && points[k - 1] && Math.abs(point[0] - points[k - 1][0]) > half ? [null, point] : [point]));
}

function paintReflector(pen, box, reflector, errors) {
  const values = errors ? reflector.error : reflector.height;
  const shown = values.flatMap((value, k) => (value !== null && reflector.significant[k] ? [k] : []));
  const title = `${errors ? "Standard error of the height" : "Height"} of ${reflector.name}`;
  if (!shown.length) return { title: `${title}: no significant point` };
  const own = shown.map((k) => values[k]), low = errors ? 0 : least(own) - 10;
  const scale = { palette: SIZE, low, high: most(own) + (errors ? 1 : 10), unit: "km" };
  for (const k of shown) {
    pen.fillStyle = `rgb(${colourOf(scale, values[k]).map(Math.round)})`;
    pen.beginPath();
    pen.arc(...box.point(reflector.latitude[k], reflector.longitude[k]), 0.55 * reflector.spacing * box.perDegree, 0, 2 * Math.PI);
    pen.fill();
  }
  return { title, scale };
}

function paintLevel(pen, box, errors) {
  const model = currentModel(), level = currentLevel(), { title, values, fade, scale } = layer(errors);
  if (!values) return { title };
  paint(pen, box, scale, (x, y) => {
    const place = box.place(x, y);
    return [onLevel(model, values, level, ...place), fade ? onLevel(model, fade, level, ...place) / 255 : 1];
  });
  return { title: `${title} at ${model.levels[level]}`, scale };
}

function drawMap(canvas, errors) {
  const box = mapFrame(canvas), pen = freshPen(canvas, TOP + box.height + BELOW), track = currentTrack();
  let painted;
  clipped(pen, box, () => {
    painted = mappedReflector() ? paintReflector(pen, box, mappedReflector(), errors) : paintLevel(pen, box, errors);
    stroke(pen, lineOnMap(box, Array.from({ length: COAST.length / 2 }, (_, k) => [COAST[2 * k + 1], COAST[2 * k]])), "#333", 0.7);
    if (!track) return;
    stroke(pen, lineOnMap(box, Array.from({ length: 121 }, (_, k) => track.place((track.length * k) / 120))), "#000", 2);
    ends().forEach((place, k) => write(pen, "AB"[k], box.point(...place)[0], box.point(...place)[1] - 10));
  });
  for (const latitude of ticks(box.south, box.north, 6)) write(pen, `${latitude}°`, box.left - 4, box.point(latitude, 0)[1], "right");
  const west = wrapped(box.west + 180) - 180;
  for (const longitude of ticks(west, west + box.east - box.west - 1e-6, box.width / 60)) {
    write(pen, `${wrapped(longitude + 180) - 180}°`, box.point(0, longitude)[0], TOP + box.height + 11);
  }
  finish(pen, box, painted.title, painted.scale);
}

function sectionFrame(canvas, track) {
  const heights = DATA.reflectors.map((reflector) => most(reflector.height) + 30);
  const highest = most([100, ...heights, currentModel() ? DATA.cmb - currentModel().depth_top[0] : 0]);
  const width = canvas.clientWidth - LEFT - RIGHT, height = SECTION;
  return {
    left: LEFT, top: TOP, width, height, highest,
    point: (along, above) => [LEFT + (width * along) / track.length, TOP + height * (1 - above / highest)],
    place: (x, y) => [(track.length * (x - LEFT)) / width, highest * (1 - (y - TOP) / height)],
  };
}

// The points of a reflector that lie on a track, each as its index and its distance along the track.
function pointsOnTrack(reflector, track) {
  return reflector.latitude.flatMap((latitude, k) => {
    const point = toVector(latitude, reflector.longitude[k]), along = track.along(point);
    return track.aside(point) <= reflector.spacing / 2 && along >= 0 && along <= track.length ? [[k, along]] : [];
  });
}

function drawReflector(pen, box, reflector, colour, track) {
  for (const [k, along] of pointsOnTrack(reflector, track)) {
    const height = reflector.height[k], error = reflector.error[k] ?? 0, significant = reflector.significant[k];
    pen.globalAlpha = significant ? 1 : 0.45;
    stroke(pen, [box.point(along, height - error), box.point(along, height + error)], colour);
    pen.beginPath();
    pen.arc(...box.point(along, height), 3, 0, 2 * Math.PI);
    pen.fillStyle = significant ? colour : "#fff";
    pen.fill();
    pen.stroke();
  }
}

function drawSection(canvas, errors) {
  const track = currentTrack();
  if (!track) return freshPen(canvas, TOP + SECTION + BELOW);
  const box = sectionFrame(canvas, track), pen = freshPen(canvas, TOP + box.height + BELOW), model = currentModel();
  const { title, values, fade, scale } = layer(errors);
  clipped(pen, box, () => {
    if (values) {
      paint(pen, box, scale, (x, y) => {
        const [along, above] = box.place(x, y), where = [DATA.cmb - above, ...track.place(along)];
        return [atDepth(model, values, ...where), fade ? atDepth(model, fade, ...where) / 255 : 1];
      });
    }
    DATA.reflectors.forEach((reflector, k) => reflector.box.checked && drawReflector(pen, box, reflector, colourOfReflector(k), track));
  });
  for (const above of ticks(0, box.highest, 5)) write(pen, above, LEFT - 4, box.point(0, above)[1], "right");
  for (const along of ticks(0, track.length, box.width / 60)) write(pen, `${along}°`, box.point(along, 0)[0], TOP + box.height + 11);
  write(pen, "km", LEFT - 4, 8, "right");
  write(pen, "A", LEFT, TOP + box.height + 27);
  write(pen, "B", LEFT + box.width, TOP + box.height + 27);
  finish(pen, box, title, scale);
}

// What the pointer last pointed at: its `canvas`, its place on the screen while it is there, and the `place` shown there.
let probe = null;
const placeInWords = (place) => place.map((angle) => `${angle.toFixed(1)}°`).join(", ");

function probeInWords() {
  const onMap = probe.canvas.id.endsWith("map"), track = currentTrack(), model = currentModel();
  if (!onMap && !track) return "";
  if (probe.screen) {
    const { left, top } = probe.canvas.getBoundingClientRect();
    const frame = onMap ? mapFrame(probe.canvas) : sectionFrame(probe.canvas, track);
    probe.place = frame.place(probe.screen[0] - left, probe.screen[1] - top);
  }
  if (!probe.place) return "";
  if (!onMap) {
    const [along, above] = probe.place, place = track.place(along);
    return `${placeInWords(place)}, ${above.toFixed(0)} km above the CMB${valueInWords((values) => atDepth(model, values, DATA.cmb - above, ...place))}`;
  }
  if (mappedReflector()) return placeInWords(probe.place) + reflectorInWords(mappedReflector(), probe.place);
  const value = valueInWords((values) => onLevel(model, values, currentLevel(), ...probe.place));
  return placeInWords(probe.place) + (value && `${value} at ${model.levels[currentLevel()]}`);
}

function describe() {
  const model = currentModel(), nowhere = element("fade").checked && model?.resolved?.every((value) => !value);
  element("depth").textContent = model?.levels[currentLevel()] ?? "";
  element("warning").textContent = model?.warning || (nowhere ? "This model is resolved nowhere, so all of it is grey." : "");
  element("warning").hidden = !element("warning").textContent;
  element("fade-choice").hidden = !model?.resolved;
  element("doubt-choice").hidden = !currentField()?.clear;
  element("refusal").textContent = faultOfEnds();
  element("status").textContent = probe ? probeInWords() : "";
}

let drawing = 0;
function draw() {
  describe();
  cancelAnimationFrame(drawing);
  drawing = requestAnimationFrame(() => {
    ["map", "error-map"].forEach((id, errors) => drawMap(element(id), errors));
    ["section", "error-section"].forEach((id, errors) => drawSection(element(id), errors));
    describe(); // the canvases may have moved under the pointer
  });
}

function setEnd(end, place) {
  place.forEach((angle, k) => (ENDS[2 * end + k].value = angle.toFixed(1)));
}

// The depth in km that was last asked for. Each model shows its level that holds it, or else the nearest.
let wantedDepth = DATA.cmb;

function chooseDepth() {
  wantedDepth = currentModel().depth[currentLevel()];
  draw();
}

function chooseModel() {
  const model = currentModel(), quantity = valueOf(element("field"));
  fillChoices(element("field"), model?.fields.map((field) => field.label) ?? []);
  chooseLabel(element("field"), quantity);
  const misses = model?.depth.map((depth, k) =>
    model.layers ? Math.max(model.depth_top[k] - wantedDepth, wantedDepth - model.depth_bottom[k]) : Math.abs(depth - wantedDepth)) ?? [0];
  element("level").max = misses.length - 1;
  element("level").value = misses.indexOf(least(misses));
  draw();
}

for (const canvas of ["map", "error-map", "section", "error-section"].map(element)) {
  canvas.addEventListener("pointermove", (event) => {
    probe = { canvas, screen: [event.clientX, event.clientY] };
    describe();
  });
  canvas.onpointerleave = () => probe && (probe.screen = null);
}
for (const canvas of ["map", "error-map"].map(element)) {
  let start = null;
  canvas.onpointerdown = (event) => {
    start = { x: event.offsetX, y: event.offsetY };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onlostpointercapture = () => (start = null);
  canvas.onpointermove = (event) => {
    if (!start || Math.hypot(event.offsetX - start.x, event.offsetY - start.y) < 5) return;
    const box = mapFrame(canvas);
    setEnd(0, box.place(start.x, start.y));
    setEnd(1, box.place(event.offsetX, event.offsetY));
    draw();
  };
}
DATA.reflectors.forEach((reflector, k) => {
  const label = document.createElement("label");
  reflector.box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true, onchange: draw });
  label.style.color = colourOfReflector(k);
  label.append(reflector.box, ` ● ${reflector.name}`);
  element("reflectors").append(label);
});
for (const input of [...ENDS, ...["field", "mapped", "fade", "doubt"].map(element)]) input.oninput = draw;
for (const id of ["model-choice", "depth-choice"]) element(id).hidden = !DATA.models.length;
element("model").oninput = chooseModel;
element("level").oninput = chooseDepth;
window.onresize = draw;

fillChoices(element("model"), DATA.models.map((model) => model.name));
fillChoices(element("mapped"), [...DATA.models.slice(0, 1).map(() => "the model"), ...DATA.reflectors.map(({ name }) => `the reflector of ${name}`)]);
{
  const { south, north, west, east } = region(), reach = Math.min(0.4 * (east - west), 40);
  const latitude = currentModel()?.focus[0] ?? (south + north) / 2; // that of the best sampled place
  [-reach, reach].forEach((offset, end) => setEnd(end, [latitude, wrapped((west + east) / 2 + offset + 180) - 180]));
}
const CONTROLS = ["field", "level", "mapped", "fade", "doubt", ...ENDS.map(({ id }) => id)];
restoreChoices(["model"]);
chooseModel();
restoreChoices(CONTROLS);
keepChoices(["model", ...CONTROLS]);
if (currentModel() && element("level").value !== element("level").max) chooseDepth();
draw();
