// A value on its way to a threshold or a time: a bar on a labelled scale, with the target marked.

import { h, shape } from "./dom.js";
import { age, amount, duration } from "./words.js";

/** `live` is what else is known of the value, if it is a signal. */
export function gauge({ name, value, target, low, high, unit, met, timed }, live) {
  const place = (number) => `${((100 * (number - low)) / (high - low)).toFixed(2)}%`;
  const gap = Math.abs(target - value);
  const rest = timed ? duration(Math.ceil(gap)) : amount(gap, unit);
  const present = timed ? duration(Math.floor(value)) : amount(value, unit);
  const label = timed ? "Time" : name;
  const range = { "aria-valuemin": low, "aria-valuemax": high, "aria-valuenow": value };
  return h(
    "div.gauge",
    { "data-key": `${name} ${timed}`, "data-met": met },
    h(
      "p.reading",
      h("span.clip", label),
      h("b", present),
      h("span.faint.age", live && age(live)),
      h("span.rest", met ? "✓ reached" : gap > 0 && `${rest} to go`),
    ),
    h(
      "div.scale",
      { role: "meter", "aria-label": label, "aria-valuetext": present, ...range },
      h("span", timed ? "0" : amount(low)),
      shape(
        "svg",
        {},
        shape("rect", { class: "track", y: "25%", width: "100%", height: "50%" }),
        shape("rect", { class: "level", y: "25%", width: place(value), height: "50%" }),
        shape("line", { class: "target", x1: place(target), x2: place(target), y2: "100%" }),
      ),
      h("span", timed ? duration(high) : amount(high)),
    ),
  );
}
