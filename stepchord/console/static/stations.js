// Every station at a glance.

import { say } from "./directions.js";
import { h, patch } from "./dom.js";
import { poll } from "./polling.js";
import { get } from "./server.js";
import { tile, toneOf } from "./tiles.js";
import { Trends } from "./trends.js";
import { link, sentence } from "./words.js";

/** The most tiles that are large and have trends, and the most that share out the screen. */
const [LARGE, MEDIUM] = [4, 12];
const COLUMNS = [1, 1, 2, 3, 2, 3, 3, 4, 4, 3, 4, 4, 4];
const filter = { text: "", troubled: false };

export function stationsView({ main, signal }) {
  let latest = null;
  const trends = new Trends(() => signal.aborted || show(latest));
  const search = h("input", {
    type: "search",
    value: filter.text,
    placeholder: "Station, job or lot",
    "aria-label": "Find a station, job, product or lot",
    oninput: () => change({ text: search.value }),
  });
  const choices = h("div.buttons");
  const past = h("a.button", { href: link("history", {}) }, "Find a batch");
  const tiles = h("div.tiles");
  const shared = h("ul.shared", { "aria-label": "Shared equipment" });
  const filters = h("div.filters", h("h1", "Stations"), choices, search, past);
  main.append(h("div.page.stations", filters, tiles, shared));

  function change(wanted) {
    Object.assign(filter, wanted);
    if (latest) show(latest);
  }

  function show(overview) {
    latest = overview;
    const stations = overview.stations.toSorted((a, b) =>
      a.name.localeCompare(b.name, [], { numeric: true }),
    );
    const troubled = stations.filter(toneOf);
    const worst = troubled.some((each) => toneOf(each) === "fault") ? "fault" : "attention";
    const choice = (text, only, count, tone) =>
      h(
        "button.choice",
        {
          "aria-pressed": String(filter.troubled === only),
          onclick: () => change({ troubled: only }),
        },
        text,
        h("span.badge", { "data-tone": tone }, count),
      );
    patch(
      choices,
      choice("All", false, stations.length),
      choice("Need attention", true, troubled.length, troubled.length > 0 && worst),
    );
    const listed = (filter.troubled ? troubled : stations).filter(matches);
    const none = stations.length
      ? "No station matches."
      : "No station yet. One appears when it is configured.";
    // The size follows the whole plant, so that no tile grows or moves as a filter lets more in.
    const size =
      stations.length <= LARGE ? "large" : stations.length <= MEDIUM ? "medium" : "small";
    Object.assign(tiles.dataset, { size, columns: COLUMNS[stations.length] ?? "" });
    const draw = (station) => tile(station, overview.at, size, trends);
    patch(tiles, listed.length ? listed.map(draw) : h("p.faint", none));
    patch(shared, overview.resources.map(sharedLine));
    document.title = `${troubled.length ? `(${troubled.length}) ` : ""}Stepchord`;
  }

  poll({ signal, everyMs: 1000, load: () => get("overview"), show });
}

function matches(station) {
  const jobs = [...station.running, ...station.queued];
  const names = [station.name, ...jobs.flatMap((job) => [job.job_id, job.product, job.lot ?? ""])];
  const wanted = filter.text.trim().toLowerCase();
  return names.some((name) => String(name).toLowerCase().includes(wanted));
}

/** Who has a piece of shared equipment, and who waits for it, in their order. */
function sharedLine({ name, owner, blocked, queue, queue_length }) {
  const party = ({ run, station, job_id }) =>
    h("a", { href: link("job", { run }), "data-key": run }, say`${station} (${job_id})`);
  const waiter = ({ job, paused }, index) => [index > 0 && ", ", party(job), paused && " paused"];
  return h(
    "li.card",
    { "data-key": name, "data-tone": blocked.length > 0 && "fault" },
    h("b", name),
    owner ? h("span", "In use by ", party(owner)) : !blocked.length && h("span.faint", "Free"),
    blocked.map((text) => h("span", sentence(text))),
    queue.length > 0 &&
      h(
        "span",
        "Waiting: ",
        queue.map(waiter),
        queue_length > queue.length && ` and ${queue_length - queue.length} more`,
      ),
  );
}
