// Moving the keyboard's focus between the chart and the form.

import { idOf } from "./recipe.js";

const INPUTS = ":is(input, textarea, select):enabled";

export function focusChart() {
  document.querySelector(".sheet").focus({ preventScroll: true });
}

/**
 * Go to the field at `path`, or the nearest around it, or else to the first input of the panel.
 * With `after`, that is the first which follows the field of this key; with `typed`, no choice.
 */
export function focusField({ path = [], after, typed } = {}) {
  const panel = document.querySelector(".panel-body");
  const fieldAt = (keys) => panel.querySelector(`[data-field="${CSS.escape(idOf(keys))}"]`);
  const field = path.map((_, cut) => fieldAt(path.slice(0, path.length - cut))).find(Boolean);
  for (let fold = field; (fold = fold?.parentElement.closest("details"));) fold.open = true;
  const inputs = [...(field ?? panel).querySelectorAll(INPUTS)].filter((each) =>
    each.checkVisibility(),
  );
  const start = inputs.findIndex((input) => input.closest(".field")?.dataset.key === after);
  const later = inputs.slice(after ? start + 1 : 0);
  const input = later.find((each) => !typed || !each.matches("select")) ?? later[0];
  const target = input ?? (field ?? panel).querySelector("button:enabled") ?? panel;
  target.focus();
  if (!target.matches(".prose")) target.select?.();
  (field ?? target).scrollIntoView({ block: "nearest" });
}
