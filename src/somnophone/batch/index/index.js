"use strict";
// Numbers sort highest first on the first click; nights without the figure always come last.
const table = document.getElementById("nights");
const headings = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const numeric = "numeric" in heading.dataset;
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: numeric ? cell.dataset.value : cell.textContent.trim() };
  });
  keyed.sort((a, b) => {
    if (!a.key || !b.key) return !a.key - !b.key;
    const order = numeric ? a.key - b.key : collator.compare(a.key, b.key);
    return descending ? -order : order;
  });
  const body = document.createElement("tbody");
  table.tBodies[0].replaceWith(body);
  for (const { row } of keyed) body.append(row);
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
