"use strict";

const layoutDefaults = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1d2530" },
  margin: { l: 50, r: 10, t: 10, b: 40 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", bgcolor: "rgba(0,0,0,0)" },
  showlegend: true,
  hovermode: "closest",
  hoverlabel: { align: "left", bgcolor: "white", font: { color: "#1d2530" } },
};
const config = { responsive: true, displaylogo: false, showSendToCloud: false, toImageButtonOptions: { format: "svg" } };

function drawEmbedded(plot) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  Plotly.newPlot(plot, data, { ...structuredClone(layoutDefaults), ...layout }, config);
}

// A page that is kept current reloads itself, and the reader's choices have to outlast that.
const reloadSeconds = Number(document.body.dataset.reloadSeconds ?? 0);

function recalledChoices() {
  return history.state ?? {};
}

function rememberChoices(choices) {
  history.replaceState(choices, "");
}

if (reloadSeconds) {
  let isPressed = false;
  addEventListener("pointerdown", () => (isPressed = true), true);
  addEventListener("pointerup", () => (isPressed = false), true);
  setInterval(() => isPressed || location.reload(), 1000 * reloadSeconds);
}
