// Playing a case of the scenario on the chart. The server has run it, in virtual time.

import { h } from "../console/dom.js";
import { itemsOf, sameName } from "./recipe.js";
import { results, session, update } from "./session.js";
import { textOf } from "./words.js";

const BEAT_MS = 600;
const LINES_SHOWN = 5;
const COMMANDS_SHOWN = 200;

export class Player {
  #pane;
  #played = null;
  #asked = "";
  #case = "";
  /** How many frames are behind us. */
  #count = 0;
  #timer = null;

  constructor(pane) {
    this.#pane = pane;
  }

  /** Whether a key was the player's. */
  onKey({ key, target }) {
    if (session.view !== "play" || !target.matches(".sheet, body, input[type=range]")) return false;
    const acts = {
      " ": () => this.#toggle(),
      ArrowLeft: () => this.#seek(this.#count - 1),
      ArrowRight: () => this.#seek(this.#count + 1),
      Home: () => this.#seek(0),
      End: () => this.#seek(Infinity),
    };
    acts[key]?.();
    return key in acts;
  }

  /** The scenario's file may have changed by the next time, so nothing is kept. */
  leave() {
    if (!this.#asked) return;
    this.#pause();
    [this.#asked, this.#played] = ["", null];
    this.#pane.paint({ states: new Map(), still: true });
  }

  view() {
    this.#load();
    const played = this.#played;
    if (!played) return h("p.faint", "Running the cases…");
    const frames = played.frames.slice(0, this.#count);
    const latest = (key) => new Map(frames.flatMap((frame) => Object.entries(frame[key])));
    this.#pane.paint({ states: latest("steps"), actions: awaited(latest("attempts")) });
    if (played.obstacle) return h("p.remark", { "data-severity": "error" }, played.obstacle);
    const values = latest("values");
    const sent = frames.filter((frame) => frame.word === "send");
    const telling = frames.filter(
      ({ word }, at) => word !== "set" || frames[at + 1]?.word !== "set",
    );
    const pair = ([name, value]) =>
      h(
        "tr",
        { "data-changed": Object.hasOwn(frames.at(-1).values, name) },
        h("th", h("bdi", name)),
        h("td", h("code", { dir: "auto" }, value === null ? "unknown" : textOf(value))),
      );
    const line = ({ time, word, text }) =>
      h("li", h("time", time), h("b", word), h("bdi.clip", { title: text }, text));
    const command = ({ time, text }) => h("li", h("time", time), h("code", text));
    const part = (title, body) =>
      h("section", { "data-key": title, "aria-label": title }, h("h3", title), body);
    return h(
      "div.player",
      this.#cases(played),
      this.#transport(frames.at(-1)?.time),
      played.cut && h("p.faint", `Only the first ${played.frames.length} lines can be played.`),
      part("Timeline", h("ol.lines", telling.slice(-LINES_SHOWN).reverse().map(line))),
      part("Commands", h("ol.sent", sent.slice(-COMMANDS_SHOWN).reverse().map(command))),
      part("Values", h("table", h("tbody", [...values].reverse().map(pair)))),
    );
  }

  /** A patch leaves what an input shows as it is, so this comes after one. */
  refresh(panel) {
    const [slider, cases] = ["input[type=range]", "select"].map((each) =>
      panel.querySelector(each),
    );
    if (slider) slider.value = this.#count;
    if (cases) cases.value = this.#case;
  }

  #cases({ results: all, scenario, case: name }) {
    const { failures, ending, waits } = all.find((each) => each.name === name);
    const passed = all.filter((each) => !each.failures.length).length;
    const option = (each) =>
      h("option", { value: each.name }, `${each.failures.length ? "✕" : "✓"} ${each.name}`);
    const onchange = ({ target }) => {
      this.#case = target.value;
      update({});
    };
    const stem = session.state.name.replace(/\.[^.]*$/, "");
    const verdict = failures.length ? "Failed" : scenario ? "Passed" : "Dry run";
    return h(
      "div.cases",
      scenario
        ? h(
            "label",
            h("span", `Case (${passed} of ${all.length} pass)`),
            h("select", { onchange }, all.map(option)),
          )
        : h(
            "p.faint",
            `There is no ${stem}.scenario.yaml, so each command is answered after a second, with no data.`,
          ),
      h(
        "div.verdict",
        { "data-verdict": verdict, role: "status" },
        h("p", h("b", `${verdict}. `), ending),
        [...failures, ...waits].map((text) => h("p", text)),
      ),
    );
  }

  #transport(time = "start") {
    const move = (label, sign, by) =>
      h(
        "button",
        { "aria-label": label, title: label, onclick: () => this.#seek(this.#count + by) },
        sign,
      );
    const label = this.#timer ? "Pause" : "Play";
    const toggle = { "aria-label": `${label} the case`, onclick: () => this.#toggle() };
    return h(
      "div.transport",
      h("button.primary", toggle, label, h("kbd", "Space")),
      move("One line back", "←", -1),
      move("One line on", "→", 1),
      h("output", time),
      h("input", {
        type: "range",
        "aria-label": "Position in the case",
        max: this.#played.frames.length,
        oninput: ({ target }) => this.#seek(target.valueAsNumber),
      }),
    );
  }

  async #load() {
    const wanted = () => `${session.state.revision} ${this.#case}`;
    if (this.#asked === wanted()) return;
    const asked = (this.#asked = wanted());
    const take = (played) => {
      if (asked !== this.#asked) return;
      [this.#played, this.#case] = [played, played.case || this.#case];
      this.#asked = wanted();
      this.#seek(played.frames.findIndex((frame) => frame.word === "step") + 1);
    };
    try {
      const query = new URLSearchParams({ case: this.#case });
      for await (const played of results(`play?${query}`)) take(played);
    } catch (error) {
      take({ obstacle: error.message, frames: [] });
    }
  }

  /** Play at an even pace, past the readings, as the case's own times may be hours. */
  #toggle() {
    const frames = this.#played?.frames ?? [];
    const beat = () => {
      const next = frames.findIndex(({ word }, index) => index >= this.#count && word !== "set");
      this.#count = next < 0 ? frames.length : next + 1;
      if (this.#count === frames.length) this.#pause();
      update({});
    };
    if (this.#timer) this.#pause();
    else {
      if (this.#count === frames.length) this.#count = 0;
      this.#timer = setInterval(beat, BEAT_MS);
    }
    update({});
  }

  #pause() {
    clearInterval(this.#timer);
    this.#timer = null;
  }

  #seek(count) {
    this.#pause();
    this.#count = Math.max(0, Math.min(count, this.#played?.frames.length ?? 0));
    update({});
  }
}

/** The indexes of the actions that have an attempt under way. */
function awaited(attempts) {
  const actions = itemsOf(session.state.data, "actions");
  const indexOf = ([step, name]) =>
    actions.findIndex(({ item }) => sameName(item.step, step) && sameName(item.name, name));
  return [...attempts.values()].filter(Boolean).map(indexOf);
}
