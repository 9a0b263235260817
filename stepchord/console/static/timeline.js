// How a job's charts stood after any number of its journal's entries.

export const ENDINGS = { left: "done", failed: "failed", cancelled: "cancelled" };

/** The timeline with each of its readings as an entry, after the note that it followed. */
export function withReadings(timeline) {
  const blank = { kind: "reading", step: "", who: "", entered: [], left: [], unset: [] };
  const asEntry = (reading) => ({ ...blank, ...reading, number: reading.after + 0.5 });
  const entries = [...timeline.entries, ...timeline.readings.map(asEntry)];
  return { ...timeline, entries: entries.sort((one, other) => one.number - other.number) };
}

/** The chart with this label, after `count` entries. A sub-recipe shows its latest run. */
export function marksAt(timeline, count, label) {
  const openings = new Map(timeline.scopes.map((opening) => [opening.scope, opening]));
  const endings = visitsOf(timeline.bars.toReversed());
  const charts = new Map();
  const chartOf = (scope) => {
    const { steps, variables } = openings.get(scope);
    const states = new Map(steps.map((step) => [step, "active"]));
    if (!charts.has(scope))
      charts.set(scope, { states, variables: new Map(Object.entries(variables)) });
    return charts.get(scope);
  };
  for (const { scope, steps, label } of timeline.scopes) if (steps.length || !label) chartOf(scope);

  const entries = timeline.entries.slice(0, count);
  for (const entry of entries) {
    const { states, variables } = chartOf(entry.scope);
    for (const step of entry.entered) states.set(step, "active");
    for (const step of entry.left)
      states.set(step, ENDINGS[endings.get(keyOf(entry))?.pop()?.ending] ?? "done");
    for (const name of entry.unset) variables.delete(name);
    for (const [name, value] of Object.entries(entry.variables)) variables.set(name, value);
  }
  const labelOf = (scope) => openings.get(scope).label;
  const scope = [...charts.keys()].findLast((each) => labelOf(each) === label);
  const busy = [...charts].filter(([, chart]) => [...chart.states.values()].includes("active"));
  const last = entries.at(-1);
  return {
    states: new Map(),
    variables: new Map(),
    ...charts.get(scope),
    transitions: last && last.scope === scope ? [last.transition] : [],
    running: busy.map(([each]) => labelOf(each)),
  };
}

/** Each bar, with the counts of entries at which it is active: `from` on, and before `to`. */
export function spansOf(timeline) {
  const spans = timeline.bars.map((bar) => ({ ...bar, from: 0, to: Infinity }));
  const open = visitsOf(spans.toReversed());
  timeline.entries.forEach((entry, index) => {
    const visits = open.get(keyOf(entry));
    if (!visits?.length) return;
    if (entry.entered.length) visits.at(-1).from = index + 1;
    if (entry.left.length) visits.pop().to = index + 1;
  });
  return spans;
}

function visitsOf(bars) {
  const visits = new Map(bars.map((bar) => [keyOf(bar), []]));
  for (const bar of bars) visits.get(keyOf(bar)).push(bar);
  return visits;
}

function keyOf({ scope, step }) {
  return `${scope} ${step}`;
}
