// Each evaluation as the model predicts it without having seen it, against what was measured.
function drawAccuracies() {
  for (const { name, scores, isPoor, isLog, measured, predicted } of model?.accuracies.filter(({ scores }) => scores) ?? []) {
    const figure = element("div", "", byId("accuracies"));
    figure.dataset.response = name;
    nameElement("b", name, figure);
    element("div", `${isPoor ? "Poor: score" : "Score"} ${scores[0]}, near the front ${scores[1]}`.replace("front", hasOneObjective ? "best" : "front"), figure, isPoor ? "note broken" : "note");
    const [grid, scale] = [panelGrid(element("div", "", figure, "panels"), 1), scaleOf(extentOf(measured), isLog)];
    yTicks(grid, scale);
    const plot = panel(grid, scale, scale);
    plot.line([0, 100].map(scale.valueAt).map((value) => [value, value]), "diagonal");
    // A wild miss stays in sight, on the edge.
    const within = (value) => value === null ? null : Math.min(Math.max(value, scale.valueAt(1)), scale.valueAt(99));
    const points = measured.map((value, lesson) => [value, within(predicted[lesson])]);
    for (const [isNear, kind] of [[false, DOMINATED], [true, FRONT]]) {
      plot.dots(points.filter((_, lesson) => model.isNearFront[lesson] === isNear), KINDS[kind].colour, 4);
    }
    element("div", "", grid, "corner");
    xTicks(grid, scale);
  }
  if (!byId("accuracies")?.children.length) byId("trust")?.remove();
}
