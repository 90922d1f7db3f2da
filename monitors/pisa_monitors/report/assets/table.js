// The selected designs as a table and as a file, and the marked one in full.
const table = document.getElementById("table");
const ROWS_AT_A_TIME = 100;
let rowsShown = ROWS_AT_A_TIME;

// Empty cells come last in either direction.
function sorted(rows) {
  const column = columnNamed(choices.sortedBy);
  if (!column) return rows;
  const compare = (a, b) => {
    if (a === null || b === null) return (a === null) - (b === null);
    const order = typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(b, "en", { numeric: true });
    return choices.isDescending ? -order : order;
  };
  return [...rows].sort((first, second) => compare(cell(column, first), cell(column, second)));
}

function drawTable(selected, onMark) {
  table.tHead.querySelectorAll("th").forEach((header, index) => {
    const direction = choices.isDescending ? "descending" : "ascending";
    header.setAttribute("aria-sort", columns[index].name === choices.sortedBy ? direction : "none");
  });
  const lines = sorted(selected).slice(0, rowsShown).map((row) => {
    const line = element("tr", "");
    line.classList.toggle("marked", row === markedRow);
    line.addEventListener("click", () => onMark(row));
    for (const column of columns) element("td", clipped(shortText(cell(column, row)), 80), line);
    return line;
  });
  table.tBodies[0].replaceChildren(...lines);
  const part = lines.length < selected.length ? `; the first ${lines.length} are shown` : "";
  document.getElementById("count").textContent = `${selected.length} of ${allRows.length} selected${part}`;
  document.getElementById("more").hidden = !part;
}

// Text that a spreadsheet would run as a formula gets an apostrophe, as in our other files.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = value.replaceAll("\0", "\u2400").replace(new RegExp(designs.csv.formulaStart, "g"), "'");
  return new RegExp(designs.csv.needsQuotes).test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(selected) {
  const lines = [columns.map(({ name }) => name), ...sorted(selected).map((row) => columns.map((column) => cell(column, row)))];
  const text = lines.map((line) => `${line.map(csvCell).join(",")}\n`).join("");
  const address = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  Object.assign(element("a", ""), { href: address, download: "designs.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

function drawMarkedDesign() {
  const isCompromise = markedRow === designs.compromise;
  const title = isCompromise ? "The compromise" : `The chosen design (${KINDS[designs.kinds[markedRow]].name})`;
  document.getElementById("design-title").textContent = title;
  document.getElementById("rule").hidden = !isCompromise;
  document.getElementById("back").hidden = isCompromise || designs.compromise === null;
  const listing = element("table", "");
  const groups = { Objectives: ["minimise", "maximise"], Variables: ["variable"], Constraints: ["constraint"], Outputs: ["output"], Record: ["record"] };
  for (const [heading, roles] of markedRow === null ? [] : Object.entries(groups)) {
    const shown = columns.filter((column) => roles.includes(column.role) && column.values[markedRow] !== null);
    if (shown.length) element("th", heading, element("tr", "", listing)).colSpan = 2;
    for (const column of shown) {
      const line = element("tr", "", listing);
      element("td", column.name, line);
      element("td", shortText(cell(column, markedRow)), line).title = cell(column, markedRow);
    }
  }
  document.getElementById("design").replaceChildren(listing);
}
