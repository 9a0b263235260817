// Live trends. A signal's past is fetched once, and the polls that a page makes anyway extend it.

import { h, shape } from "./dom.js";
import { get } from "./server.js";
import { age, amount, sentence } from "./words.js";

const MINUTES = [1, 2, 5, 10, 20, 30, 60];
const GAP_MS = 5000;
const MOST_POINTS = 2000;
const SIZE = 1000;

export class Trends {
  #traces = new Map();
  #redraw;

  /** `redraw` is called when a signal's past has come. */
  constructor(redraw = () => {}) {
    this.#redraw = redraw;
  }

  /** At most `most` trends, above all of what the job waits on. All but one are `spare`. */
  of({ run_id, started, at, live_values, waits }, most) {
    for (const [key, { seen }] of this.#traces) {
      if (Math.abs(at - seen) > GAP_MS) this.#traces.delete(key); // It has missed readings.
    }
    const signals = live_values.filter((each) => each.signal && numberOf(each) !== undefined);
    const chosen = signals.toSorted((a, b) => b.awaited - a.awaited).slice(0, most);
    const minutes = MINUTES.find((each) => each * 60000 >= at - started) ?? MINUTES.at(-1);
    const draw = (signal) => {
      const gauges = waits.filter((wait) => wait.scope === signal.scope).flatMap((w) => w.gauges);
      const own = gauges.filter(({ name }) => name.toLowerCase() === signal.name.toLowerCase());
      const targets = [...new Set(own.map((each) => each.target))];
      const figure = trend(signal, this.#extended(run_id, signal, at), targets, at, minutes);
      figure.classList.toggle("spare", signal !== chosen[0]);
      return figure;
    };
    return signals.filter((each) => chosen.includes(each)).map(draw);
  }

  #extended(run, signal, at) {
    const key = JSON.stringify([run, signal.scope, signal.name.toLowerCase()]);
    let trace = this.#traces.get(key);
    if (!trace || trace.points.length > MOST_POINTS) {
      this.#traces.set(key, (trace = { points: [] }));
      const join = (past) => {
        trace.points = [...past.filter(([time]) => time < at), ...trace.points];
        this.#redraw();
      };
      const again = () => setTimeout(() => this.#traces.delete(key), GAP_MS);
      get("trend", { run, scope: signal.scope, name: signal.name }).then(join, again);
    }
    trace.seen = at;
    if (trace.points.at(-1)?.[1] !== numberOf(signal)) trace.points.push([at, numberOf(signal)]);
    return trace.points;
  }
}

/** Null is unknown. What cannot be drawn, such as text, is undefined. */
function numberOf({ value }) {
  if (value === null) return null;
  return ["number", "boolean"].includes(typeof value) ? Number(value) : undefined;
}

function trend(signal, all, targets, now, minutes) {
  const from = now - minutes * 60000;
  const points = all.slice(
    Math.max(
      0,
      all.findLastIndex(([at]) => at <= from),
    ),
  );
  const known = points.map(([, value]) => value).filter((value) => value !== null);
  const [low, high] = roundRange([...known, ...targets]);
  const x = (at) => (SIZE * Math.max(0, (at - from) / (now - from))).toFixed(1);
  const depth = (value) => (high - value) / (high - low);
  // A value stands until the next one, and an unknown one leaves a gap.
  const stretch = ([at, value], index) => {
    if (value === null) return "";
    const [y, until] = [(SIZE * depth(value)).toFixed(1), points[index + 1]?.[0] ?? now];
    const joins = (points[index - 1]?.[1] ?? null) !== null;
    return `${joins ? `V${y}` : `M${x(at)} ${y}`}H${x(until)}`;
  };
  const level = (kind, share) =>
    shape("line", { class: kind, x2: "100%", y1: `${100 * share}%`, y2: `${100 * share}%` });
  const target = (value) => [
    level("target", depth(value)),
    shape(
      "text",
      { x: 6, y: `${100 * depth(value)}%`, dy: depth(value) < 0.4 ? 15 : -5 },
      amount(value),
    ),
  ];
  const line = shape("path", { d: points.map(stretch).join("") });
  return h(
    "figure.trend",
    { "data-key": `${signal.scope} ${signal.name}`, "data-awaited": signal.awaited },
    h(
      "figcaption.reading",
      h("span.clip", signal.name),
      h(signal.value === null ? "b.fault" : "b", amount(signal.value, signal.unit)),
      h("span.faint.clip", signal.fault ? sentence(signal.fault) : age(signal)),
      h("span.faint.rest", `last ${minutes} min`),
    ),
    h(
      "div.ends",
      [high, low].map((end) => h("span", known.length > 0 && amount(end))),
    ),
    shape(
      "svg",
      { role: "img", "aria-label": `Trend of ${signal.name}` },
      level("grid", 0.5),
      targets.map(target),
      shape("svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" }, line),
    ),
  );
}

/** Round ends that change seldom, and that do not blow a steady value's noise up into a swing. */
function roundRange(values) {
  const [least, most] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const span = Math.max(most - least, Math.abs(most) / 5) || 2;
  const power = 10 ** Math.floor(Math.log10(span / 4));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= span / 4) ?? span;
  const low = least === 0 ? 0 : (Math.ceil(least / step) - 1) * step;
  return [low, Math.max(low + 2 * step, (Math.floor(most / step) + 1) * step)];
}
