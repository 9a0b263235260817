// A station's Work Masters, with their versions and parameters.

import { say } from "./directions.js";
import { h } from "./dom.js";
import { card, table } from "./parts.js";
import { joined, rules, shown } from "./words.js";

export function masterCards(masters) {
  if (!masters.length) return card({ title: "Recipes" }, h("p.faint", "No Work Master is stored."));
  return masters.map(masterCard);
}

function masterCard({ ID, Description, mode, recipe_digest, version, parameters }) {
  const row = (each) => [
    each.name,
    each.key ? h("b", say`${each.name} (key)`) : each.name,
    each.default === null ? "none" : h("code", shown(each.default, each.unit)),
    joined(rules(each), each.required && "required"),
  ];
  return card(
    { title: ID, tools: mode === "run_always" && h("span.badge", "Always running") },
    Description && h("p", { dir: "auto" }, Description),
    version
      ? h("p.faint", "Version ", h("code", version), " · Recipe ", h("code", recipe_digest))
      : h("p.faint", "It has no recipe."),
    table(["Parameter", "Value unless ordered", "Takes"], parameters.map(row), "No parameters."),
  );
}
