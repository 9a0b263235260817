// A job's charts: its own recipe, and each sub-recipe behind a tab.

import { ChartPane } from "./chart.js";
import { h, patch } from "./dom.js";
import { get } from "./server.js";

const DRAWING_PATIENCE_MS = 30000;

export class Recipes {
  #sheets = [];
  #drawings = {};
  #version = null;
  #drawn = null;
  #chosen = 0;

  /** `onStep` gets a step's full name, such as `dose/Fill`. `onTab` asks for a new `show`. */
  constructor(run, { onStep, onTab }) {
    this.run = run;
    this.onTab = onTab;
    this.pane = new ChartPane((name) => onStep(this.sheet.label + name));
  }

  /** The open tab: its `label`, `work_master`, `steps` and `actions`. */
  get sheet() {
    const sheet = this.#sheets[this.#chosen];
    return { ...this.#drawings[sheet.work_master], ...sheet };
  }

  get ownSteps() {
    return this.#drawings[this.#sheets[0].work_master].steps;
  }

  /** An Update gives a queued job another recipe. */
  async load(job) {
    const version = JSON.stringify(job.work_masters);
    if (version === this.#version) return;
    const { sheets, drawings } = await get("charts", { run: this.run }, DRAWING_PATIENCE_MS);
    [this.#sheets, this.#drawings, this.#version] = [sheets, drawings, version];
    [this.#chosen, this.#drawn] = [0, null];
  }

  /** `running` are the labels of the charts that run. Breakpoints have their full names. */
  show({ running, breakpoints = [], ...marks }) {
    const { label, svg } = this.sheet;
    if (this.#drawn !== this.#chosen) this.pane.draw(svg);
    this.#drawn = this.#chosen;
    const own = breakpoints.filter((name) => name.toLowerCase().startsWith(label.toLowerCase()));
    this.pane.paint({ ...marks, breakpoints: own.map((name) => name.slice(label.length)) });
    patch(
      this.pane.tabs,
      this.#sheets.map((sheet, index) => this.#tab(sheet, index, running)),
    );
  }

  #tab({ label, work_master }, index, running) {
    const onclick = () => {
      this.#chosen = index;
      this.onTab();
    };
    return h(
      "button",
      { "aria-pressed": String(index === this.#chosen), title: work_master, onclick },
      label && h("span.sign", running.includes(label) ? "▶" : "↳"),
      label.slice(0, -1) || work_master,
    );
  }
}
