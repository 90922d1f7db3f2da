// The evaluated designs, and the reader's choices among them. Users' text only ever goes into textContent.
const designs = JSON.parse(document.getElementById("designs").textContent);
const { columns } = designs;
const allRows = designs.kinds.map((_, row) => row);
const KINDS = [
  { name: "front", colour: "#0072b2", symbol: "circle", size: 8 },
  { name: "dominated", colour: "#9aa4b0", symbol: "circle", size: 5 },
  { name: "infeasible", colour: "#e69f00", symbol: "diamond", size: 6 },
  { name: "failed", colour: "#c8102e", symbol: "x", size: 6 },
];
const FRONT = 0;
const MARK_COLOUR = "#009e73";

const choices = {
  x: designs.axes[0],
  y: designs.axes[1],
  isLog: {},
  isNearFront: false,
  hiddenKinds: [],
  // Each has a column's name, and the least and the greatest value to keep.
  ranges: [],
  sortedBy: null,
  isDescending: false,
  ...recalledChoices().designs,
};
let markedRow = designs.compromise;

function element(tag, text, parent) {
  const made = document.createElement(tag);
  made.textContent = text;
  parent?.append(made);
  return made;
}

function columnNamed(name) {
  return columns.find((column) => column.name === name);
}

function isLog(column) {
  return column.canBeLog && (choices.isLog[columns.indexOf(column)] ?? column.isLog);
}

// A choice is stored as the index of its label.
function cell(column, row) {
  const value = column.values[row];
  return column.labels && value !== null ? column.labels[value] : value;
}

function shortText(value, digits = 6) {
  if (typeof value !== "number") return value ?? "";
  if (Number.isInteger(value) && Math.abs(value) < 10 ** Math.max(digits, 5)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size >= 10 ** Math.max(digits, 5) || size < 1e-3 ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

function extent(column, rows) {
  let [least, most] = [Infinity, -Infinity];
  for (const row of rows) {
    const value = column.values[row];
    if (value !== null) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  return [least, most];
}

function visibleRows() {
  return allRows.filter((row) => !choices.hiddenKinds.includes(designs.kinds[row]));
}

function selectedRows() {
  const ranges = choices.ranges.map(({ name, least, most }) => ({ values: columnNamed(name)?.values, least, most }));
  const isWithin = (row) =>
    ranges.every(({ values, least, most }) => !values || (values[row] !== null && least <= values[row] && values[row] <= most));
  return visibleRows().filter(isWithin);
}
