// Finding things in a recipe's data and in its schema. The data may have any shape, right or wrong.

export const HOOKS = ["on_start", "on_stop", "on_abort", "on_pause", "on_resume"];
/** The lists whose items are elements: each can be selected, and has a form of its own. */
export const ON_CHART = ["steps", "transitions", "branches", "actions"];
export const LISTS = [...ON_CHART, "parameters", "signals", "guards", ...HOOKS];

export const isMap = (value) =>
  value !== null && typeof value === "object" && !Array.isArray(value);
export const listOf = (value) => (Array.isArray(value) ? value : []);
export const idOf = (path) => JSON.stringify(path);
export const startsWith = (path, head) => head.every((key, index) => key === path[index]);
export const sameName = (one, other) => String(one).toLowerCase() === String(other).toLowerCase();

export function valueAt(data, path) {
  const inside = (value, key) =>
    value instanceof Object && Object.hasOwn(value, key) ? value[key] : undefined;
  return path.reduce(inside, data);
}

/** A schema, or the definition that it refers to. */
export function resolved(schema, part) {
  return part?.$ref ? schema.definitions[part.$ref.split("/").pop()] : part;
}

/** The items of one of the recipe's lists, each as `{path, item}`. */
export function itemsOf(data, list) {
  return listOf(data[list]).map((item, index) => ({ path: [list, index], item: item ?? {} }));
}

export function placesOf(data) {
  return [...itemsOf(data, "steps"), ...itemsOf(data, "branches")];
}

/** The path of the step or branch of this name, if there is one. */
export function placeNamed(data, name) {
  return placesOf(data).find(({ item }) => sameName(item.name, name))?.path;
}

/** The element that a path is in. Anything else belongs to the recipe itself. */
export function elementOf(path) {
  if (path[0] === "implied") return path;
  return LISTS.includes(path[0]) && Number.isInteger(path[1]) ? path.slice(0, 2) : [];
}

/** The element at a path if it is still there, and else the recipe. */
export function nearest(data, path) {
  const element = elementOf(path);
  const parts = element[0] === "implied" ? endsOf(element) : [element];
  return parts.every((part) => valueAt(data, part) !== undefined) ? element : [];
}

/** The paths of the source and the target of a transition that a branch only implies. */
export function endsOf(implied) {
  return [implied.slice(1, 3), implied.slice(3)];
}

/** The path in a symbol's `data-at`. */
export function pathIn(symbol) {
  const keys = symbol.dataset.at.split("/").filter(Boolean);
  return keys.map((key) => (/^\d+$/.test(key) ? Number(key) : key));
}

/** The names of the steps and branches from which flow can come to this one, the nearest first. */
export function leadingTo(data, name) {
  const sources = new Map();
  const link = (source, target) => {
    const key = String(target).toLowerCase();
    sources.set(key, [...(sources.get(key) ?? []), source]);
  };
  for (const { item } of itemsOf(data, "transitions")) link(item.source, item.target);
  for (const { item } of itemsOf(data, "branches")) {
    for (const leg of listOf(item.branches).map(listOf)) {
      leg.forEach((member, index) => link(index ? leg[index - 1] : item.name, member));
    }
  }
  const found = new Map([[String(name).toLowerCase(), name]]);
  for (const key of found.keys()) {
    for (const source of sources.get(key) ?? []) found.set(String(source).toLowerCase(), source);
  }
  return [...found.values()];
}
