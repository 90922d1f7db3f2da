// Parallel coordinates: lines on a canvas, and axes with brushes above it.
const parallel = document.getElementById("parallel");
const [HEIGHT, TOP, BOTTOM, SIDE, LEAST_GAP, GRIP] = [310, 48, 294, 84, 88, 16];
const MOST_LINES_PER_KIND = 1200;
const MOST_TICKS = 12;
let axes = [];

function svgElement(tag, attributes, parent, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  parent.append(made);
  return made;
}

function clipped(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

function makeAxis(column, x, rows) {
  const [forth, back] = isLog(column) ? [Math.log, Math.exp] : [Number, Number];
  const [least, most] = column.labels ? [-0.3, column.labels.length - 0.7] : extent(column, rows);
  const [low, span] = [forth(least), forth(most) - forth(least)];
  return {
    column,
    x,
    least,
    most,
    place: (value) => BOTTOM - (span > 0 ? (forth(value) - low) / span : 0.5) * (BOTTOM - TOP),
    valueAt: (y) => back(low + (span * (BOTTOM - y)) / (BOTTOM - TOP)),
  };
}

function ticksOf({ column, least, most, valueAt }) {
  if (column.labels) {
    const stride = Math.ceil(column.labels.length / MOST_TICKS);
    return column.labels.map((label, index) => [index, clipped(String(label), 13)]).filter(([index]) => index % stride === 0);
  }
  if (least > most) return [];
  const between = [1, 2, 3].map((quarter) => valueAt(BOTTOM - (quarter * (BOTTOM - TOP)) / 4));
  const rounded = between.map((value) => (column.isWhole ? Math.round(value) : Number(value.toPrecision(3))));
  return [...new Set([least, ...rounded.filter((value) => least < value && value < most), most])].map((value) => [value, shortText(value, 3)]);
}

function setRange(axis, from, to) {
  choices.ranges = choices.ranges.filter(({ name }) => name !== axis.column.name);
  if (Math.abs(from - to) < 3 || !(axis.least < axis.most)) return;
  // A range that reaches an end stays open there, so that rounding cannot cut off the last design.
  const [top, bottom] = [Math.min(from, to), Math.max(from, to)];
  const least = bottom >= BOTTOM ? -Number.MAX_VALUE : axis.valueAt(bottom);
  choices.ranges.push({ name: axis.column.name, least, most: top <= TOP ? Number.MAX_VALUE : axis.valueAt(top) });
}

function followBrush(axis, grip, onChange) {
  const placeOf = (event) => event.clientY - parallel.getBoundingClientRect().top;
  grip.addEventListener("pointerdown", (down) => {
    const from = placeOf(down);
    grip.setPointerCapture(down.pointerId);
    grip.onpointermove = (move) => {
      setRange(axis, from, placeOf(move));
      drawLines(selectedRows());
    };
    grip.onpointerup = (up) => {
      grip.onpointermove = grip.onpointerup = null;
      setRange(axis, from, placeOf(up));
      onChange();
    };
  });
}

function layOutAxes(onChange) {
  const shown = columns.filter((column) => column.isParallel);
  const width = Math.max(parallel.parentElement.clientWidth, 2 * SIDE + LEAST_GAP * (shown.length - 1));
  const gap = (width - 2 * SIDE) / Math.max(shown.length - 1, 1);
  parallel.replaceChildren();
  const canvas = Object.assign(element("canvas", "", parallel), { width: width * devicePixelRatio, height: HEIGHT * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${HEIGHT}px`, display: "block" });
  const svg = svgElement("svg", { width, height: HEIGHT }, parallel);
  const rows = visibleRows();
  axes = shown.map((column, index) => makeAxis(column, SIDE + index * gap, rows));
  for (const axis of axes) {
    const { column, x } = axis;
    const group = svgElement("g", { "data-column": column.name }, svg);
    svgElement("title", {}, group, column.name);
    svgElement("line", { x1: x, x2: x, y1: TOP, y2: BOTTOM, stroke: "#56606c" }, group);
    svgElement("text", { x, y: 18, class: "name", "text-anchor": "middle" }, group, clipped(column.name, Math.min(gap / 7, 17)));
    svgElement("text", { x, y: 32, class: "role", "text-anchor": "middle" }, group, column.role + (isLog(column) ? ", log" : ""));
    for (const [value, text] of ticksOf(axis)) {
      svgElement("text", { x: x - 5, y: axis.place(value) + 4, "text-anchor": "end" }, group, text);
    }
    axis.brush = svgElement("rect", { class: "brush", x: x - 6, width: 12, height: 0 }, group);
    const grip = svgElement("rect", { class: "grip", x: x - GRIP, y: TOP - 10, width: 2 * GRIP, height: BOTTOM - TOP + 20 }, group);
    followBrush(axis, grip, onChange);
  }
}

function strokeRows(context, rows, colour, alpha, width = 1) {
  Object.assign(context, { strokeStyle: colour, globalAlpha: alpha, lineWidth: width });
  const stride = Math.ceil(rows.length / MOST_LINES_PER_KIND);
  for (let index = 0; index < rows.length; index += stride) {
    context.beginPath();
    let isBroken = true;
    for (const { column, x, place } of axes) {
      const value = column.values[rows[index]];
      if (value !== null) context[isBroken ? "moveTo" : "lineTo"](x, place(value));
      isBroken = value === null;
    }
    context.stroke();
  }
}

function drawLines(selected) {
  const context = parallel.querySelector("canvas").getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  for (const kind of [...KINDS.keys()].reverse()) {
    const rows = selected.filter((row) => designs.kinds[row] === kind);
    const alpha = Math.min(0.8, (kind === FRONT ? 5 : 2.2) / Math.sqrt(Math.min(rows.length, MOST_LINES_PER_KIND)));
    strokeRows(context, rows, KINDS[kind].colour, alpha);
  }
  if (markedRow !== null) strokeRows(context, [markedRow], MARK_COLOUR, 1, 3.5);
  for (const axis of axes) {
    const range = choices.ranges.find(({ name }) => name === axis.column.name);
    const within = (value) => Math.min(Math.max(value, axis.least), axis.most);
    const [top, bottom] = range ? [range.most, range.least].map((value) => axis.place(within(value))) : [0, 0];
    axis.brush.setAttribute("y", top || 0);
    axis.brush.setAttribute("height", bottom - top || 0);
  }
}
