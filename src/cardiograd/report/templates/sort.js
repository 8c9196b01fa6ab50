const table = document.getElementById("records");
const words = new Intl.Collator(undefined, { numeric: true });
for (const heading of table.tHead.rows[0].cells) {
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of table.tHead.rows[0].cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const rows = [...table.tBodies[0].rows].map((row) => {
      const text = row.cells[heading.cellIndex].textContent;
      return { row, text, value: text ? Number(text.replaceAll(",", "")) : NaN };
    });
    // Numbers come before words, in either direction.
    rows.sort((a, b) => isNaN(a.value) - isNaN(b.value) || sign * (isNaN(a.value) ? words.compare(a.text, b.text) : a.value - b.value));
    const sorted = document.createDocumentFragment();
    for (const { row } of rows) sorted.append(row);
    table.tBodies[0].append(sorted);
  });
}
