// Pieces that several views are made of.

import { ask } from "./dialogs.js";
import { say } from "./directions.js";
import { h } from "./dom.js";
import { address, engineer, get, post, readOnly } from "./server.js";
import { link, sentence } from "./words.js";

const ROLES = {
  worker: "Worker",
  sweeper: "Sweeper",
  mes: "MES",
  equipment: "Equipment",
  publisher: "Publisher",
};

/** Whether this login may set, skip, advance, commission, release and discard. */
export const mayEngineer = engineer && !readOnly;

export function orderLink(station) {
  return !readOnly && h("a.button.ordering", { href: link("order", { station }) }, "Order a batch");
}

export function card({ title, tone, key = title, tools }, ...content) {
  const attributes = { "data-tone": tone, "data-key": key, "aria-label": title };
  return h("section.card", attributes, h("div.spread", h("h2", title), tools), content);
}

/** Each row is a list: a key that identifies the row, and then its cells. */
export function table(headings, rows, otherwise) {
  if (!rows.length) return h("p.faint", otherwise);
  const line = ([key, ...cells]) =>
    h(
      "tr",
      { "data-key": key },
      cells.map((cell) => h("td", cell)),
    );
  const head =
    headings &&
    h(
      "thead",
      h(
        "tr",
        headings.map((text) => h("th", text)),
      ),
    );
  return h("table", head, h("tbody", rows.map(line)));
}

export function roles(health) {
  const role = ([key, name]) =>
    health[key]
      ? h("li", { "aria-label": `${name} is alive` }, `✓ ${name}`)
      : h("li.fault", { "aria-label": `${name} is missing` }, `✕ ${name}`);
  return h("ul.roles", Object.entries(ROLES).map(role));
}

export function problems(sentences) {
  if (!sentences.length) return null;
  return card(
    { title: "✕ Out of service", tone: "fault" },
    sentences.map((text) => h("p", sentence(text))),
  );
}

/** What a view of the past lacks. */
export function warnings(sentences) {
  return sentences.map((text) => h("p.fault", { role: "status" }, sentence(text)));
}

export function halt(station, reason, refresh) {
  if (!reason) return null;
  const release = () =>
    ask({
      title: say`Release ${station}?`,
      body: [
        h("p", sentence(reason)),
        h("p", "The next job starts at once. Check the equipment first."),
      ],
      confirm: "Release station",
      danger: true,
      submit: async () => {
        const { halted } = await get("station", { station });
        if (halted && halted !== reason)
          throw new Error(`It has since halted for another reason: ${halted}`);
        await post("release", { station });
        refresh();
      },
    });
  const tools = mayEngineer && h("button.act", { onclick: release }, "Release");
  return card(
    { title: "✕ The station is halted", tone: "fault", tools },
    h("p", sentence(reason)),
    !mayEngineer &&
      h("p", "No job starts here until someone with an engineer's login releases it."),
  );
}

/** A card for each job whose record cannot be read. Such a job has no page of its own. */
export function damagedJobs({ name, needs }, refresh) {
  const damaged = ({ job_id, run_id, text }) => {
    const discard = () =>
      ask({
        title: say`Discard ${job_id}?`,
        body: [
          h("p", "The job is removed, and the MES gets no result for it. Nothing is switched off."),
          h("p", "If it was using the equipment, the station halts until you have checked that."),
        ],
        confirm: "Discard job",
        danger: true,
        submit: async () => {
          await post("discard", { station: name, run: run_id });
          refresh();
        },
      });
    const tools = mayEngineer && h("button.act", { onclick: discard }, "Discard");
    const title = say`✕ Job ${job_id} is damaged`;
    return card(
      { title, tone: "fault", key: run_id, tools },
      h("p", sentence(text)),
      !mayEngineer && h("p", "That takes an engineer's login."),
    );
  };
  return needs.filter((need) => need.kind === "damaged").map(damaged);
}

export function recordLinks(run) {
  const to = (format, more) => address("record", { run, format, ...more });
  return h(
    "div.buttons",
    { role: "group", "aria-label": "Batch record" },
    h("span.faint", "Record"),
    h("a.button", { href: to("html"), target: "_blank" }, "Print"),
    h("a.button", { href: to("html", { journal: 1 }), target: "_blank" }, "With journal"),
    h("a.button", { href: to("csv"), download: true }, "CSV"),
    h("a.button", { href: to("json"), download: true }, "JSON"),
  );
}
