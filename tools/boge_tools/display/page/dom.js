// Writing to the page. Everything goes in as text, and only when it has changed.

export const byId = (id) => document.getElementById(id);

export function setText(id, text, tone) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
  if (tone && element.dataset.tone !== tone) element.dataset.tone = tone;
}

const shown = new Map();

function replaceChildren(id, items, build) {
  const key = JSON.stringify(items);
  if (shown.get(id) === key) return;
  shown.set(id, key);
  byId(id).replaceChildren(...items.map(build));
}

/** Fill a table body. A cell is its text, or {text, tone, colour, span, clipped}. */
export function setRows(id, rows) {
  replaceChildren(id, rows, (cells) => {
    const row = document.createElement("tr");
    for (const cell of cells) {
      const element = row.insertCell();
      element.textContent = cell.text ?? cell;
      if (cell.span) element.colSpan = cell.span;
      if (cell.clipped) element.title = cell.text;
      if (cell.tone) element.dataset.tone = cell.tone;
      if (cell.colour) element.style.color = cell.colour;
    }
    return row;
  });
}

/** How many rows a list has room for, under its heading. */
export function roomIn(id) {
  const list = byId(id).closest(".list");
  return Math.max(1, Math.floor(list.clientHeight / list.querySelector("thead").offsetHeight) - 1);
}

/** Label an axis. A label is [fraction of the way right or down, text]. */
export function setAxis(id, labels) {
  replaceChildren(id, labels, ([fraction, text]) => {
    const label = document.createElement("span");
    label.textContent = text;
    label.style.setProperty("--at", `${100 * fraction}%`);
    return label;
  });
}
