// A click on a heading sorts its table: numbers from the greatest, and words from the first.
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const sorted = heading.getAttribute("aria-sort");
    const ascending = sorted ? sorted === "descending" : heading.classList.contains("words");
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");

    const compare = (left, right) =>
      "key" in left.dataset
        ? left.dataset.key - right.dataset.key
        : left.textContent.localeCompare(right.textContent);
    const body = heading.closest("table").tBodies[0];
    const cells = Array.from(body.rows, (row) => row.cells[heading.cellIndex]);
    cells.sort((left, right) => (ascending ? compare(left, right) : compare(right, left)));
    body.replaceChildren(...cells.map((cell) => cell.parentElement));
  });
}
