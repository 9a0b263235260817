// A job's past: its steps on a timeline, and its journal played back on the chart.

import { say } from "./directions.js";
import { h, patch } from "./dom.js";
import { card, recordLinks, table, warnings } from "./parts.js";
import { poll } from "./polling.js";
import { Recipes } from "./recipes.js";
import { get } from "./server.js";
import { marksAt, spansOf, withReadings } from "./timeline.js";
import { badge, batchOf, clock, duration, joined, link, moment, sentence, shown } from "./words.js";

const BEAT_MS = 600;
const ENTRIES_SHOWN = 6;
const TELLING = ["act", "fault", "guard"];
const BAR = `<svg xmlns="http://www.w3.org/2000/svg" aria-hidden="true"><rect height="100%"/></svg>`;

export function replayView({ main, query, signal, setTrail, refused }) {
  const run = query.get("run") ?? "";
  const loaded = new AbortController();
  const player = new Player(run);
  signal.addEventListener("abort", () => (loaded.abort(), player.pause()));

  async function load() {
    const [job, timeline] = await Promise.all([get("job", { run }), get("replay", { run }, 30000)]);
    await player.recipes.load(job);
    return { job, timeline };
  }

  function show({ job, timeline }) {
    loaded.abort();
    const history = link("station", { name: job.station, tab: "history" });
    setTrail(
      [job.station, history],
      [job.job_id, link("job", { run })],
      ["Replay", link("replay", { run })],
    );
    player.mount(main, job, withReadings(timeline));
  }

  poll({ signal: loaded.signal, everyMs: 1000, load, show, refused });
}

class Player {
  #slider = h("input", { type: "range", "aria-label": "Position in the journal" });
  #play = h(
    "button.wide.primary",
    { onclick: () => (this.#timer ? this.pause() : this.#start()) },
    "Play",
  );
  #when = h("output");
  #details = h("div");
  #bars = h("ol.timeline");
  #timer = null;
  #timeline;
  #spans;

  constructor(run) {
    this.recipes = new Recipes(run, { onTab: () => this.#show(this.#count) });
    this.#slider.oninput = () => this.#seek(this.#count);
  }

  get #count() {
    return this.#slider.valueAsNumber;
  }

  mount(main, job, timeline) {
    [this.#timeline, this.#spans] = [timeline, spansOf(timeline)];
    this.#slider.max = timeline.entries.length;
    const move = (label, sign, by) =>
      h("button", { "aria-label": label, onclick: () => this.#seek(this.#count + by) }, sign);
    const heading = h(
      "div.heading",
      h("h1.clip", { title: job.job_id }, say`Replay of ${job.job_id}`),
      badge(job),
      h(
        "span.about.clip.faint",
        joined(batchOf(job), job.product || job.work_master, moment(job.ended)),
      ),
      recordLinks(job.run_id),
    );
    const transport = [this.#play, move("Previous entry", "‹", -1), move("Next entry", "›", 1)];
    const end = job.ended ?? (job.state === "gone" ? timeline.entries.at(-1)?.at : null) ?? job.at;
    const steps = card(
      { title: "Timeline" },
      job.reason && h("p", sentence(job.reason)),
      !job.ended && h("p", `The job has not finished. This is its past up to ${clock(end)}.`),
      timeline.dropped > 0 && h("p", `The first ${timeline.dropped} entries are no longer kept.`),
      warnings(timeline.warnings),
      timeline.thinned && h("p", "Only some of the readings are kept, among them the peaks."),
      this.#bars,
    );
    this.#drawBars(end);
    main.append(
      h(
        "div.job",
        heading,
        h("div.controls", h("div.buttons", transport), this.#slider, this.#when),
        h("div.side", h("div", steps), this.#details),
        this.recipes.pane.element,
      ),
    );
    this.#show(timeline.entries.length);
  }

  pause() {
    clearInterval(this.#timer);
    this.#timer = null;
    this.#play.textContent = "Play";
  }

  /** Play the steps and acts at an even pace, as the job's own may be hours or milliseconds. */
  #start() {
    const { entries } = this.#timeline;
    const telling = (entry) => entry.entered.length || TELLING.includes(entry.kind);
    const beat = () => {
      const next = entries.findIndex((entry, index) => index >= this.#count && telling(entry));
      this.#show(next < 0 ? entries.length : next + 1);
      if (this.#count === entries.length) this.pause();
    };
    if (this.#count === entries.length) this.#show(0);
    this.#timer = setInterval(beat, BEAT_MS);
    this.#play.textContent = "Pause";
  }

  #seek(count) {
    this.pause();
    this.#show(count);
  }

  #drawBars(last) {
    const first = this.#spans.find((span) => span.start)?.start ?? last;
    const share = (ms) => Math.min(99, (100 * ms) / Math.max(1, last - first));
    const blank = new DOMParser().parseFromString(BAR, "image/svg+xml").documentElement;
    for (const { step, start, end, ending, from } of this.#spans) {
      const took = (end ?? last) - (start ?? first);
      const bar = blank.cloneNode(true);
      bar.firstChild.setAttribute("x", `${share((start ?? first) - first)}%`);
      bar.firstChild.setAttribute("width", `${Math.max(1, share(took))}%`);
      const name = h("span.clip", { title: step }, ending === "failed" && "✕ ", step);
      const attributes = { "data-ending": ending, onclick: () => this.#seek(from) };
      this.#bars.append(
        h("li", h("button", attributes, name, bar, h("span", start ? duration(took / 1000) : "?"))),
      );
    }
    if (!this.#spans.length) this.#bars.append(h("li.faint", "No step has run."));
  }

  #show(wanted) {
    this.#slider.value = wanted;
    const [count, { entries }] = [this.#count, this.#timeline];
    const marks = marksAt(this.#timeline, count, this.recipes.sheet.label);
    this.recipes.show(marks);
    this.#when.value = joined(
      count && clock(entries[count - 1].at),
      `${count} of ${entries.length}`,
    );
    this.#bars.querySelectorAll("button").forEach((button, index) => {
      const { from, to } = this.#spans[index];
      button.ariaCurrent = from <= count && count < to ? "step" : null;
    });
    this.#bars.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    const line = (entry) => {
      const [text, who] = [wordsOf(entry), entry.who && h("b", say`${entry.who}: `)];
      return h("li.clip", { title: text }, `${clock(entry.at)} `, who, text);
    };
    const recent = entries.slice(Math.max(0, count - ENTRIES_SHOWN), count).reverse();
    const row = ([name, value]) => [name, name, h("code", shown(value))];
    patch(
      this.#details,
      card({ title: "Journal" }, h("ol.journal", recent.map(line))),
      card({ title: "Variables" }, table(null, [...marks.variables].map(row), "None yet.")),
    );
  }
}

function wordsOf({ kind, text, data, variables }) {
  const listed = (values) =>
    Object.entries(values)
      .map(([name, value]) => say`${name} = ${shown(value)}`)
      .join(", ");
  if (kind === "reading") return `reading: ${listed(variables)}`;
  return kind === "transition" && data instanceof Object ? `${text} (${listed(data)})` : text;
}
