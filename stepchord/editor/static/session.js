// What the page knows, and its talk with the server, which has the text and its history.
// Changes go one at a time and in order, so each is made on the text that the last one left.

import { nearest } from "./recipe.js";

const STATUS_MS = 2000;
const PATIENCE_MS = 250;

export const session = {
  schema: null,
  /** The server's account of the text: its data, its drawing, and whether it is saved. */
  state: null,
  /** The last check. It may be out of date, or not yet `final`: see `isChecked`. */
  review: { revision: -1, faults: [], proved: [] },
  /** The path of the selected element. The empty path is the recipe itself. */
  selected: [],
  /** The side panel that is open: "form", "play" or "text". */
  view: "form",
  /** The number of changes that the server has yet to answer. */
  pending: 0,
  /** Whether the server has stopped answering. */
  gone: false,
};

let queue = Promise.resolve();
let render;

/** Load the recipe, and call `show()` whenever anything in `session` has changed. */
export async function start(show) {
  [session.schema, session.state] = await Promise.all([request("schema"), request("state")]);
  const { steps } = session.state.data;
  const initial = Array.isArray(steps) ? steps.findIndex((step) => step?.initial) : -1;
  session.selected = initial < 0 ? [] : ["steps", initial];
  render = show;
  render();
  check();
  setInterval(() => (queue = queue.then(watch)), STATUS_MS);
}

export function update(changes) {
  Object.assign(session, changes);
  render();
}

export function select(selected) {
  update({ selected, view: "form" });
}

/** Resolves once every change that has been asked for is answered. */
export function settled() {
  return queue;
}

/**
 * Make an edit, or "undo", "redo", "save" or "reload". It throws the server's refusal.
 * With `follow`, what the edit made is selected. `typed` says how to read the edit's value.
 */
export function change(what, { follow = false, typed } = {}) {
  const { selected } = session;
  const done = queue.then(async () => {
    const { revision } = session.state;
    try {
      const body = JSON.stringify({ revision, do: what, selected, typed });
      const state = await request("change", { method: "POST", body });
      take(state, follow && state.revision !== revision ? state.selected : session.selected);
      return state.remarks;
    } catch (error) {
      await watch();
      throw error;
    } finally {
      update({ pending: session.pending - 1 });
    }
  });
  queue = done.catch(() => {});
  session.pending += 1;
  queueMicrotask(render);
  return done;
}

/** Each result of slow work, as it comes. If newer work has replaced it, there are fewer or none. */
export async function* results(address) {
  const reader = (await answerTo(address)).body.pipeThrough(new TextDecoderStream()).getReader();
  let lines = [""];
  for (let part; !(part = await reader.read()).done;) {
    lines = (lines.pop() + part.value).split("\n");
    for (const result of lines.slice(0, -1).map((line) => JSON.parse(line))) {
      if (result.failure) throw new Error(result.failure);
      yield result;
    }
  }
}

async function request(address, options) {
  return (await answerTo(address, options)).json();
}

async function answerTo(address, options) {
  const answer = await fetch(address, options).catch(() => {
    throw new Error("The editor does not answer. Is stepchord edit still running?");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}

function take(state, selected) {
  const changed = state.revision !== session.state.revision;
  session.state = state;
  session.selected = nearest(state.data, selected);
  // The check begins after the repaint, so that the two do not share the processor.
  if (changed) requestAnimationFrame(() => setTimeout(check));
}

/** The first findings are shown only if the last are slow to come, so that marks do not flicker. */
async function check() {
  const { revision } = session.state;
  const isWanted = () => revision === session.state.revision && !isChecked();
  const show = (review) => review.revision === revision && isWanted() && update({ review });
  try {
    for await (const review of results("check")) {
      if (review.final) show(review);
      else setTimeout(show, PATIENCE_MS, review);
    }
  } catch (error) {
    const message = `It could not be checked. ${error.message}`;
    show({ revision, faults: [{ severity: "error", path: [], message }], proved: [], final: true });
  }
  // A check gives way to that of another window, which may be for the same text.
  setTimeout(() => isWanted() && check(), STATUS_MS * (1 + Math.random()));
}

export function isChecked() {
  return session.review.final && session.review.revision === session.state.revision;
}

/** Notice a change on disk or in another window, and a server that has ended. */
async function watch() {
  try {
    const status = await request("status");
    if (!session.gone && Object.keys(status).every((key) => status[key] === session.state[key])) {
      return;
    }
    take(await request("state"), session.selected);
    update({ gone: false });
  } catch {
    if (!session.gone) update({ gone: true });
  }
}
