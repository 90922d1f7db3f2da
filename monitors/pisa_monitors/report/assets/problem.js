// The controls, which change the choices and have everything drawn again.
function redraw() {
  const selected = selectedRows();
  for (const axis of ["x", "y"]) {
    const column = columnNamed(choices[axis]);
    Object.assign(document.getElementById(`${axis}-log`), { checked: isLog(column), disabled: !column.canBeLog });
  }
  drawScatter(selected);
  drawLines(selected);
  drawTable(selected, mark);
  drawMarkedDesign();
  rememberChoices({ designs: choices });
}

function redrawWithAxes() {
  layOutAxes(redraw);
  redraw();
}

function mark(row) {
  markedRow = row;
  redraw();
}

function onEvent(target, type, change, draw = redraw) {
  const control = typeof target === "string" ? document.getElementById(target) : target;
  control.addEventListener(type, () => {
    change(control);
    draw();
  });
}

["x", "y"].forEach((axis, place) => {
  const select = document.getElementById(`${axis}-column`);
  if (!columnNamed(choices[axis])) choices[axis] = designs.axes[place];
  for (const { name } of columns.filter((column) => column.hasAxis)) select.add(new Option(name, name));
  select.value = choices[axis];
  onEvent(select, "change", () => (choices[axis] = select.value));
  onEvent(`${axis}-log`, "change", (box) => (choices.isLog[columns.indexOf(columnNamed(choices[axis]))] = box.checked), redrawWithAxes);
});

KINDS.forEach(({ name, colour }, kind) => {
  if (!designs.counts[kind]) return;
  const label = element("label", "", document.getElementById("kinds"));
  const box = Object.assign(element("input", "", label), { type: "checkbox", name, checked: !choices.hiddenKinds.includes(kind) });
  Object.assign(element("span", "", label), { className: "swatch" }).style.background = colour;
  label.append(`${name} (${designs.counts[kind]})`);
  const toggle = () => {
    choices.hiddenKinds = choices.hiddenKinds.filter((hidden) => hidden !== kind).concat(box.checked ? [] : [kind]);
  };
  onEvent(box, "change", toggle, redrawWithAxes);
});

const headerRow = element("tr", "", table.tHead);
for (const { name } of columns) {
  onEvent(element("button", name, element("th", "", headerRow)), "click", () => {
    choices.isDescending = choices.sortedBy === name && !choices.isDescending;
    choices.sortedBy = name;
  });
}

document.getElementById("near-front").checked = choices.isNearFront;
onEvent("near-front", "change", (box) => (choices.isNearFront = box.checked));
onEvent("clear", "click", () => (choices.ranges = []));
onEvent("more", "click", () => (rowsShown += 5 * ROWS_AT_A_TIME));
onEvent("back", "click", () => (markedRow = designs.compromise));
document.getElementById("download").addEventListener("click", () => download(selectedRows()));
addEventListener("resize", redrawWithAxes);

redrawWithAxes();
scatter.on("plotly_click", ({ points }) => mark(points[0].customdata));
document.querySelectorAll(".plot").forEach(drawEmbedded);
