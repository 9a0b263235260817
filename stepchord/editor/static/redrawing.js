// Bringing a drawn chart up to date. Only the symbols that have changed are parsed and laid out.

/** For each symbol on the page, the markup that it was made from. */
const markups = new WeakMap();

/** Give `svg` the symbols and the size of a new drawing, and keep its zoom. */
export function redraw(svg, drawing) {
  const chart = svg.querySelector(".chart");
  const { frame, symbols } = split(drawing);
  const spare = new Map([...chart.children].map((symbol) => [markups.get(symbol), symbol]));
  const kept = symbols.map((markup) => {
    const symbol = spare.get(markup);
    spare.delete(markup);
    return symbol;
  });
  const changed = symbols.filter((_, index) => !kept[index]).join("");
  const fresh = new DOMParser().parseFromString(`${frame}${changed}</g></svg>`, "image/svg+xml");
  const made = [...fresh.querySelector(".chart").children].values();
  const keeping = new Set(kept);
  [...chart.children].forEach((symbol) => keeping.has(symbol) || symbol.remove());
  let next = chart.firstElementChild;
  symbols.forEach((markup, index) => {
    const symbol = kept[index] ?? made.next().value;
    markups.set(symbol, markup);
    if (symbol === next) next = next.nextElementSibling;
    else chart.insertBefore(symbol, next);
  });
  const zoom = svg.getAttribute("width") / svg.viewBox.baseVal.width;
  const { width, height } = fresh.documentElement.viewBox.baseVal;
  const viewBox = fresh.documentElement.getAttribute("viewBox");
  if (viewBox === svg.getAttribute("viewBox")) return;
  svg.setAttribute("viewBox", viewBox);
  svg.setAttribute("width", width * zoom);
  svg.setAttribute("height", height * zoom);
  svg.querySelector(".paper").replaceWith(fresh.querySelector(".paper"));
}

/** The markup up to the chart's own group, and that of each group in it. Users' text has no `<`. */
function split(drawing) {
  const symbols = [];
  let [frame, depth, start] = ["", 0, 0];
  for (const { 0: tag, index } of drawing.matchAll(/<g |<\/g>/g)) {
    depth += tag === "<g " ? 1 : -1;
    if (tag === "<g " && depth === 2) {
      frame ||= drawing.slice(0, index);
      start = index;
    } else if (tag === "</g>" && depth === 1)
      symbols.push(drawing.slice(start, index + tag.length));
  }
  return { frame, symbols };
}
