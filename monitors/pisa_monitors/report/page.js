"use strict";

const sections = document.querySelectorAll("section");
const buttons = document.querySelectorAll("nav button");
const layoutDefaults = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1d2530" },
  margin: { l: 50, r: 10, t: 10, b: 40 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", bgcolor: "rgba(0,0,0,0)" },
  showlegend: true,
  hovermode: "closest",
  hoverlabel: { align: "left", bgcolor: "white", font: { color: "#1d2530" } },
};
const config = { responsive: true, displaylogo: false, showSendToCloud: false, toImageButtonOptions: { format: "svg" } };

// Only one problem is drawn at a time, because a browser grants few WebGL contexts.
function show(chosen) {
  sections.forEach((section, index) => {
    section.hidden = index !== chosen;
    buttons[index].setAttribute("aria-pressed", String(!section.hidden));
    section.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  });
  sections[chosen].querySelectorAll(".plot").forEach((plot) => {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    Plotly.newPlot(plot, data, { ...structuredClone(layoutDefaults), ...layout }, config);
  });
}

buttons.forEach((button, index) => button.addEventListener("click", () => show(index)));
show(0);
