// The console's chart, with a selection, the marks of `check`, and the path to a broken pair.

import { ChartPane } from "../console/chart.js";
import { h, shape } from "../console/dom.js";
import { elementOf, idOf, itemsOf, pathIn, sameName, valueAt } from "./recipe.js";
import { redraw } from "./redrawing.js";
import { select, session } from "./session.js";
import { nameOf, nounOf } from "./words.js";

const SIGNS = { error: "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0", warning: "M0-9L8 6H-8Z" };
const MARKS = ["data-selected", "data-severity", "data-trail"];
const MARGIN = 60;

export class Canvas {
  pane = new ChartPane();
  #sheet = this.pane.element.querySelector(".sheet");
  #spoken = h("p.unseen", { "aria-live": "polite" });
  #svg = null;
  #drawing = "";
  #revealed = "";

  constructor() {
    this.pane.element.append(this.#spoken);
    // Not a click: leaving a field may redraw the chart between the press and the release.
    this.#sheet.addEventListener("pointerup", ({ target, button }) => {
      const symbol = target.closest("[data-at]");
      if (symbol && button === 0) select(pathIn(symbol));
    });
    this.#sheet.onkeydown = (event) => void this.#move(event);
  }

  /** Whether a key was one of those that zoom. */
  onKey({ key, target, ctrlKey, metaKey }) {
    const sign = { "+": "+", "=": "+", "-": "−", 0: "Fit" }[key];
    if (!sign || ctrlKey || metaKey || !target.matches(".sheet, body")) return false;
    const tools = [...this.pane.element.querySelectorAll(".tools button")];
    tools.find((button) => button.textContent === sign).click();
    return true;
  }

  /** `trail` is the problem whose path is shown, if any. */
  show(trail) {
    const { state, selected, review, view } = session;
    const isNew = state.drawing !== this.#drawing;
    if (isNew) this.#draw(state.drawing);
    for (const mark of MARKS) {
      this.#svg.querySelectorAll(`[${mark}]`).forEach((each) => each.removeAttribute(mark));
    }
    this.#svg.querySelectorAll(".flag").forEach((flag) => flag.remove());
    if (view === "play") return;
    for (const { path, severity } of review.faults) {
      for (const symbol of this.#symbolsAt(elementOf(path))) flag(symbol, severity);
    }
    if (trail) this.#markTrail(trail);
    const symbols = this.#symbolsAt(selected);
    symbols.forEach((symbol) => symbol.setAttribute("data-selected", ""));
    const subject = idOf(selected.length ? selected : (trail?.path ?? []));
    if (subject === this.#revealed && !(isNew && selected.length)) return;
    this.#revealed = subject;
    const end = this.#svg.querySelector("[data-trail=end]");
    if (!selected.length) this.#reveal(end?.querySelector("[data-trail=on]"));
    this.#reveal(selected.length ? symbols[0] : end);
    const [list] = selected;
    this.#spoken.textContent = list ? `${nounOf(list)} ${nameOf(state.data, selected)}` : "";
  }

  /** Only the first drawing goes through the pane, which would reset the zoom and the scroll. */
  #draw(drawing) {
    this.#drawing = drawing;
    if (!this.#svg) {
      this.pane.draw(drawing);
      this.#svg = this.#sheet.querySelector("svg");
    }
    redraw(this.#svg, drawing);
  }

  #symbolsAt(path) {
    return path.length ? [...this.#svg.querySelectorAll(`[data-at="${path.join("/")}"]`)] : [];
  }

  #markTrail({ path, trail }) {
    const { data } = session.state;
    const mark = (symbol, how) => symbol.setAttribute("data-trail", how);
    for (const symbol of this.#svg.querySelectorAll(".step, .branch")) {
      const { name } = symbol.dataset;
      const isEnd = trail.ends.includes(name) && symbol.matches(".step");
      if (trail.places.includes(name)) mark(symbol, isEnd ? "end" : "way");
    }
    for (const index of trail.transitions) {
      this.#symbolsAt(["transitions", index]).forEach((symbol) => mark(symbol, "way"));
    }
    const isAmong = (names, name) => names?.some?.((each) => sameName(each, name));
    for (const { path: at, item } of itemsOf(data, "actions")) {
      const isOn = isAmong(valueAt(data, path), item.name) && item.qualifier !== "R";
      const isLatched = /S/.test(item.qualifier);
      if (isOn && isAmong(isLatched ? trail.places : trail.ends, item.step)) {
        this.#symbolsAt(at).forEach((symbol) => mark(symbol, "on"));
      }
    }
  }

  #reveal(symbol) {
    if (!symbol) return;
    const view = this.#sheet.getBoundingClientRect();
    const box = anchorOf(symbol);
    const shift = (low, high, least, most) =>
      low < least || high > most ? Math.min(low - least - MARGIN, 0) || high - most + MARGIN : 0;
    this.#sheet.scrollBy(
      shift(box.left, box.right, view.left, view.right),
      shift(box.top, box.bottom, view.top, view.bottom - MARGIN / 2),
    );
  }

  /** Up and down follow the order of the drawing, and so reach everything. */
  #move(event) {
    if (session.view === "play" || event.altKey || event.ctrlKey || event.metaKey) return;
    const all = [...this.#svg.querySelectorAll("[data-at]:not(.missing, .action)")];
    const [own] = this.#symbolsAt(session.selected).filter((each) => !each.matches(".missing"));
    const here = own?.closest(".step") ?? own;
    const index = all.indexOf(here);
    const targets = {
      ArrowDown: () => all[index + 1],
      ArrowUp: () => all[Math.max(0, index - 1)],
      ArrowLeft: () => beside(here, all, -1),
      ArrowRight: () => beside(here, all, 1),
      Home: () => all[0],
      End: () => all.at(-1),
    };
    if (!Object.hasOwn(targets, event.key)) return;
    event.preventDefault();
    const symbol = targets[event.key]();
    if (symbol) select(pathIn(symbol));
  }
}

function anchorOf(symbol) {
  return (symbol.querySelector(":scope > .hit") ?? symbol).getBoundingClientRect();
}

/** The nearest symbol on another leg to the left (-1) or the right (1). */
function beside(here, all, side) {
  if (!here) return all[0];
  const lineOf = (symbol) => {
    const part = symbol.querySelector(".box, .bar, .wire") ?? symbol;
    const { x, y, width, height } = part.getBBox();
    return { symbol, x: x + width / 2, y: y + height / 2 };
  };
  const from = lineOf(here);
  const distance = ({ x, y }) => Math.abs(x - from.x) + 3 * Math.abs(y - from.y);
  const others = all.filter((each) => !each.matches(".signal, .guard")).map(lineOf);
  const candidates = others.filter(({ x }) => side * (x - from.x) > 1);
  return candidates.sort((one, other) => distance(one) - distance(other))[0]?.symbol;
}

/** Mark a symbol with a sign as well as a colour. Errors come first, so they win. */
function flag(symbol, severity) {
  if (symbol.dataset.severity) return;
  symbol.dataset.severity = severity;
  const area = symbol.querySelector(":scope > :is(.hit, .cell)");
  const [x, y] = ["x", "y"].map((name) => Number(area.getAttribute(name)));
  const [left, top] = symbol.matches(".action") ? [x - 8, y + 11] : [x + 2, y + 4];
  const parts = [shape("path", { d: SIGNS[severity] }), shape("text", { y: 4 }, "!")];
  symbol.append(shape("g", { class: "flag", transform: `translate(${left} ${top})` }, parts));
}
