// The chart: the server's drawing, with each step's state painted on it.

import { h, patch } from "./dom.js";

/** Each state has a sign and a word as well as a colour. */
const LOOKS = {
  active: ["▶", "active"],
  next: ["‖", "about to start"],
  held: ["!", "held"],
  failed: ["✕", "ended by a fault"],
  cancelled: ["–", "cut short"],
  done: ["✓", "done"],
};
const LIVE = ".step:is([data-state=active], [data-state=next], [data-state=held])";
const ENDED = ".step:is([data-state=failed], [data-state=cancelled])";
/** The width of a step with the condition that is written below it, in the drawing's units. */
const WITH_CONDITION = 380;
const ZOOM = { least: 0.05, readable: 0.85, natural: 1.15, most: 2.5, factor: 1.25 };

export class ChartPane {
  #sheet = h("div.sheet", { tabindex: 0, role: "group", "aria-label": "Chart" });
  #follow = h(
    "button",
    { "aria-pressed": "true", onclick: () => this.#toggleFollowing() },
    "Follow",
  );
  #legend = h("p.legend");
  #svg = null;
  #zoom = 1;
  #followed = "";
  #onStep;

  /** `onStep(name)`, if given, is called when a step is clicked or chosen by keyboard. */
  constructor(onStep) {
    this.#onStep = onStep;
    this.tabs = h("nav.tabs", { "aria-label": "Recipes" });
    const zoom = (label, sign, factor) =>
      h("button", { "aria-label": label, onclick: () => this.#zoomTo(this.#zoom * factor) }, sign);
    const tools = h(
      "div.tools",
      this.#follow,
      zoom("Zoom out", "−", 1 / ZOOM.factor),
      zoom("Zoom in", "+", ZOOM.factor),
      h("button", { onclick: () => this.#zoomTo(Math.min(this.#fit(), ZOOM.natural)) }, "Fit"),
    );
    this.element = h(
      "section.chart-pane",
      h("div.toolbar", this.tabs, tools),
      this.#sheet,
      this.#legend,
    );
    this.#sheet.onclick = (event) => this.#choose(event);
    this.#sheet.onkeydown = (event) => {
      if (["Enter", " "].includes(event.key)) this.#choose(event);
    };
    for (const byHand of ["wheel", "touchmove"]) {
      this.#sheet.addEventListener(byHand, () => this.#setFollowing(false), { passive: true });
    }
  }

  /** `drawing` is the server's SVG, in which all of the recipe's text is escaped. */
  draw(drawing) {
    this.#svg = new DOMParser().parseFromString(drawing, "image/svg+xml").documentElement;
    this.#sheet.replaceChildren(this.#svg);
    this.#followed = "";
    const across = this.#sheet.clientWidth / this.#svg.viewBox.baseVal.width;
    const best = this.#fit() >= ZOOM.readable ? this.#fit() : across;
    this.#zoomTo(Math.max(ZOOM.readable, Math.min(best, ZOOM.natural)));
    this.#sheet.scrollTo(0, 0);
  }

  /**
   * `states` maps a step's name to a key of LOOKS; `transitions` and `actions` are indexes.
   * `outputs` maps an action's index to the state of the output that it keeps, such as `on`.
   * While it must keep `still`, the chart does not follow the job.
   */
  paint({ states, breakpoints = [], transitions = [], actions = [], outputs, ...manner }) {
    const { live, choosing, still } = manner;
    const marked = new Set(breakpoints.map((name) => name.toLowerCase()));
    for (const step of this.#sheet.querySelectorAll(".step")) {
      const { name } = step.dataset;
      const state = states.get(name) ?? "";
      const [sign, word] = LOOKS[state] ?? ["", "not reached"];
      const stops = marked.has(name.toLowerCase());
      set(step, {
        "data-state": state,
        "data-breakpoint": stops,
        "aria-label": `Step ${name}, ${word}${stops ? ", breakpoint" : ""}`,
        role: choosing ? "button" : "img",
        tabindex: choosing ? 0 : -1,
      });
      const mark = step.querySelector(".mark");
      if (mark.textContent !== sign) mark.textContent = sign;
    }
    for (const each of this.#sheet.querySelectorAll(".transition")) {
      each.classList.toggle("awaited", transitions.includes(Number(each.dataset.index)));
    }
    for (const each of this.#sheet.querySelectorAll(".action")) {
      const index = Number(each.dataset.actionIndex);
      each.classList.toggle("awaited", actions.includes(index));
      set(each, { "data-output": outputs?.get(index) ?? "" });
    }
    const key = (live ? ["active", "done", "held"] : ["active", "done", "cancelled", "failed"]).map(
      (each) => h("span", h("b", LOOKS[each][0]), ` ${LOOKS[each][1]}`),
    );
    patch(
      this.#legend,
      key,
      outputs && h("span", h("b.swatch", { "data-output": "on" }), " output on"),
      outputs && h("span", h("b.swatch", { "data-output": "off" }), " off until Resume"),
      (choosing || marked.size > 0) && h("span", h("b.dot", "●"), " breakpoint"),
    );
    if (!still) this.#keepInView();
  }

  #choose(event) {
    const step = event.target.closest(".step[role=button]");
    if (!step) return;
    event.preventDefault();
    this.#onStep(step.dataset.name);
  }

  #keepInView() {
    if (this.#follow.ariaPressed !== "true") return;
    const find = (selector) => [...this.#sheet.querySelectorAll(selector)];
    const [steps = []] = [".step[data-state=held]", LIVE, ".transition.awaited", ENDED]
      .map(find)
      .filter((found) => found.length);
    const names = JSON.stringify(steps.map((step) => step.dataset.name ?? step.dataset.index));
    if (names === this.#followed || !steps.length) return;
    this.#followed = names;
    const view = this.#sheet.getBoundingClientRect();
    const box = steps[0].getBoundingClientRect();
    const width = Math.max(box.width, WITH_CONDITION * this.#zoom);
    const hiddenAcross = box.left < view.left || box.left + width > view.right - 16;
    const hiddenDown = box.top < view.top + 16 || box.bottom > view.bottom - 70;
    this.#sheet.scrollBy(
      hiddenAcross ? box.left - view.left - Math.max(16, (view.width - width) / 2) : 0,
      hiddenDown ? box.top - view.top - view.height / 3 : 0,
    );
  }

  #toggleFollowing() {
    this.#setFollowing(this.#follow.ariaPressed !== "true");
    this.#keepInView();
  }

  #setFollowing(on) {
    this.#follow.ariaPressed = String(on);
    this.#followed = "";
  }

  #fit() {
    if (!this.#svg) return 1;
    const { width, height } = this.#svg.viewBox.baseVal;
    return Math.min(this.#sheet.clientWidth / width, this.#sheet.clientHeight / height);
  }

  #zoomTo(wanted) {
    if (!this.#svg) return;
    const sheet = this.#sheet;
    const middle = (sheet.scrollTop + sheet.clientHeight / 2) / this.#zoom;
    const { width, height } = this.#svg.viewBox.baseVal;
    this.#zoom = Math.max(ZOOM.least, Math.min(wanted, ZOOM.most));
    set(this.#svg, {
      width: Math.floor(width * this.#zoom),
      height: Math.floor(height * this.#zoom),
    });
    sheet.scrollTop = middle * this.#zoom - sheet.clientHeight / 2;
    this.#followed = "";
    this.#keepInView();
  }
}

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}
