// Sorts each <table class="sortable"> by the heading that is pressed. A cell counts as its
// data-value if it has one. Where a table has several <tbody>, each moves whole, by its first row.
(() => {
  const LEADING_NUMBER = /^[-+]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?/;
  const collator = new Intl.Collator("en", { numeric: true });

  function valueIn(row, column, asText) {
    const cell = row.cells[column];
    if (!cell || cell.colSpan > 1) return null;
    const small = cell.querySelector("small")?.textContent ?? "";
    const text = cell.dataset.value ?? cell.textContent.slice(0, -small.length || undefined).trim();
    if (asText) return text || null;
    const digits = text.match(LEADING_NUMBER);
    return digits && Number(digits[0].replaceAll(",", ""));
  }

  function sort(table, heading) {
    const bodies = [...table.tBodies];
    const items = bodies.length > 1 ? bodies : [...bodies[0].rows];
    const valuesOf = (asText) => new Map(
      items.map((item) => [item, valueIn(item.rows?.[0] ?? item, heading.cellIndex, asText)]));
    const numbers = valuesOf(false);
    const isNumber = [...numbers.values()].map((value) => value !== null);
    // A column of figures may have gaps, but a column of names is numbers only if all of them are.
    const named = heading.classList.contains("text");
    const asText = named ? isNumber.includes(false) : !isNumber.includes(true);
    const values = asText ? valuesOf(true) : numbers;

    const before = heading.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : named;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    items.sort((first, second) => {
      const [a, b] = [values.get(first), values.get(second)];
      if (a === null || b === null) return (a === null) - (b === null);
      return (asText ? collator.compare(a, b) : a - b) * (ascending ? 1 : -1);
    });
    items[0]?.parentNode.append(...items);
  }

  for (const heading of document.querySelectorAll("table.sortable thead th")) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sort(heading.closest("table"), heading));
  }
})();
