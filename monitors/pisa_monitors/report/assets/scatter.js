// Any two columns against each other.
const scatter = document.getElementById("scatter");
const MOST_SVG_POINTS = 4000;
const MOST_HOVER_COLUMNS = 12;

// Plotly reads tags in any text.
function plotlyText(text) {
  return String(text).slice(0, 120).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

const hoverTexts = [];

function hoverText(row) {
  const shown = () => columns.filter((column) => column.hasAxis && column.values[row] !== null).slice(0, MOST_HOVER_COLUMNS);
  hoverTexts[row] ??= shown()
    .map((column) => `${plotlyText(column.name)} = ${plotlyText(shortText(cell(column, row)))}`)
    .join("<br>");
  return hoverTexts[row];
}

function scatterAxis(column, rowsToFit) {
  const title = plotlyText(column.name) + (column.role === "maximise" ? " (maximised)" : "");
  const axis = { title: { text: title }, zeroline: false, gridcolor: "#e8ebef", automargin: true, exponentformat: "power" };
  axis.type = isLog(column) ? "log" : "linear";
  if (!isLog(column)) axis.tickformat = "~g";
  if (column.labels) Object.assign(axis, { tickvals: [...column.labels.keys()], ticktext: column.labels.map(plotlyText) });
  const [least, most] = extent(column, rowsToFit).map((value) => (isLog(column) ? Math.log10(value) : value));
  if (least < most) axis.range = [least - 0.05 * (most - least), most + 0.05 * (most - least)];
  return axis;
}

function drawScatter(selected) {
  const [x, y] = [columnNamed(choices.x), columnNamed(choices.y)];
  const hasPlace = (row) => x.values[row] !== null && y.values[row] !== null;
  const trace = (name, rows, marker) => ({
    type: allRows.length > MOST_SVG_POINTS ? "scattergl" : "scatter",
    mode: "markers",
    name,
    marker,
    x: rows.map((row) => x.values[row]),
    y: rows.map((row) => y.values[row]),
    customdata: rows,
    hoverinfo: "text",
    hovertext: rows.map(hoverText),
  });
  const drawn = selected.filter(hasPlace);
  const traces = KINDS.map(({ name, colour, symbol, size }, kind) => {
    const rows = drawn.filter((row) => designs.kinds[row] === kind);
    return { ...trace(name, rows, { color: colour, symbol, size, opacity: kind === FRONT ? 1 : 0.7 }), legendrank: kind };
  }).reverse();
  if (markedRow !== null && hasPlace(markedRow)) {
    const marker = { color: MARK_COLOUR, symbol: "star", size: 18, line: { color: "white", width: 1 } };
    traces.push(trace(markedRow === designs.compromise ? "compromise" : "chosen", [markedRow], marker));
  }
  // The axes stay while ranges change, so that the reader sees what goes.
  const rowsToFit = (choices.isNearFront ? allRows.filter((row) => designs.kinds[row] === FRONT) : visibleRows()).filter(hasPlace);
  const layout = { ...structuredClone(layoutDefaults), xaxis: scatterAxis(x, rowsToFit), yaxis: scatterAxis(y, rowsToFit) };
  layout.uirevision = JSON.stringify([x.name, y.name, isLog(x), isLog(y), choices.isNearFront, choices.hiddenKinds]);
  Plotly.react(scatter, traces.filter((each) => each.x.length), layout, { ...config, modeBarButtonsToRemove: ["select2d", "lasso2d"] });
  const undrawn = selected.length - drawn.length;
  document.getElementById("undrawn").textContent = undrawn
    ? `${undrawn} failed or incomplete designs have no place on these axes; choose two variables to see them.`
    : "Click a point for its design.";
}
