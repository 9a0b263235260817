// The list of what `check` found. Choosing a problem goes to its element and its field.

import { separated } from "../console/directions.js";
import { h } from "../console/dom.js";
import { commandButton } from "./commands.js";
import { focusChart, focusField } from "./focus.js";
import { elementOf, idOf, nearest } from "./recipe.js";
import { isChecked, select, session } from "./session.js";
import { capital, counted, labelOf, nameOf, nounOf } from "./words.js";

const MOST_SHOWN = 100;

let chosen = null;

export function problemList() {
  const { review } = session;
  const count = (severity) => review.faults.filter((each) => each.severity === severity).length;
  const totals = ["error", "warning"].filter(count).map((each) => counted(count(each), each));
  const isStale = !isChecked();
  const proof = (pair) =>
    h(
      "li.proved",
      "✓ Proved: ",
      h("bdi", pair[0]),
      " and ",
      h("bdi", pair[1]),
      " are never on together",
    );
  return h(
    "section.problems",
    { "aria-label": "Problems", "aria-busy": String(isStale) },
    h(
      "div.spread",
      h(
        "h2",
        { role: "status", "data-severity": review.faults[0]?.severity ?? "none" },
        totals.join(", ") || (review.final ? "✓ No problems" : "No problems so far"),
      ),
      isStale && h("span.checking.faint", "Checking…"),
      commandButton("n", { selector: "button.quiet" }),
    ),
    h(
      "ul",
      review.faults.slice(0, MOST_SHOWN).map(row),
      review.faults.length > MOST_SHOWN &&
        h("li.faint", `Only the first ${MOST_SHOWN} are listed.`),
      review.proved.map(proof),
    ),
  );
}

/** The broken pair whose path is on the chart: the chosen one, or else the first. */
export function shownTrail() {
  const broken = session.review.faults.filter((fault) => fault.trail);
  return broken.find(isChosen) ?? broken[0];
}

export function nextProblem() {
  const { faults } = session.review;
  choose(faults[(faults.findIndex(isChosen) + 1) % faults.length]);
}

function isChosen(fault) {
  return chosen?.message === fault.message && idOf(chosen.path) === idOf(fault.path);
}

function choose(fault) {
  chosen = fault;
  select(nearest(session.state.data, fault.path));
  focusField({ path: fault.path });
  if (fault.trail || fault.path.length <= session.selected.length) focusChart();
  document.querySelector(".problems [aria-current]")?.scrollIntoView({ block: "nearest" });
}

function row(fault) {
  const element = elementOf(fault.path);
  const key = fault.path[element.length];
  const owner = element.length
    ? [`${capital(nounOf(element[0]))} `, h("bdi", nameOf(session.state.data, element))]
    : !key && "Recipe";
  return h(
    "li",
    h(
      "button.problem",
      {
        "data-severity": fault.severity,
        "aria-current": isChosen(fault) && "true",
        onclick: () => choose(fault),
      },
      h("span.sign", { role: "img", "aria-label": fault.severity }, "!"),
      h(
        "span",
        h("b", owner, owner && key && ", ", key && labelOf(String(key)), ": "),
        separated(fault.message),
      ),
    ),
  );
}
