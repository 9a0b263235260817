// One station: its jobs, history and notices, and its recipes.

import { say, separated } from "./directions.js";
import { h, patch } from "./dom.js";
import { historyCard, search } from "./history.js";
import { masterCards } from "./masters.js";
import { card, damagedJobs, halt, orderLink, problems, roles, table } from "./parts.js";
import { poll } from "./polling.js";
import { get } from "./server.js";
import { badge, batchOf, joined, link, moment, needed, sentence } from "./words.js";

const NOTICES = {
  unmatched: ["Unmatched"],
  late: ["Late"],
  unreadable: ["Unreadable"],
  stop_failed: ["✕ Stop failed", "fault"],
  warning: ["! Warning", "attention"],
  released: ["Released"],
};
const LINKS = {
  true: ["✓ Connected"],
  false: ["✕ Lost", "fault"],
  null: ["? Unknown", "attention"],
};
const TABS = { jobs: "Jobs", history: "History", notices: "Notices", recipes: "Recipes" };

export function stationView({ main, query, signal, setTrail, refused }) {
  const name = query.get("name") ?? "";
  const tab = Object.hasOwn(TABS, query.get("tab")) ? query.get("tab") : "jobs";
  const page = h("div.page.narrow");
  main.append(page);
  setTrail([name, link("station", { name })]);

  const listings = {
    jobs: () => null,
    history: () => search(query, name),
    notices: () => get("notices", { station: name }),
    recipes: () => get("work-masters", { station: name }),
  };
  const load = () => Promise.all([get("station", { station: name }), listings[tab]()]);

  function show([station, listing]) {
    const notices = Object.values(station.notice_counts).reduce((sum, count) => sum + count, 0);
    const tabLink = ([key, text]) =>
      h(
        "a.button",
        { href: link("station", { name, tab: key }), "aria-current": key === tab && "page" },
        key === "notices" && notices ? `${text} (${notices})` : text,
      );
    patch(
      page,
      h(
        "div.filters",
        h("h1.clip", h("bdi", name)),
        orderLink(name),
        h("nav.tools", Object.entries(TABS).map(tabLink)),
      ),
      roles(station.health),
      halt(name, station.halted, refresh),
      damagedJobs(station, refresh),
      problems(station.problems),
      tab === "jobs" && jobs(station),
      tab === "jobs" && station.devices.length > 0 && devices(station.devices),
      tab === "history" && historyCard("station", query, listing),
      tab === "notices" && noticeList(listing),
      tab === "recipes" && masterCards(listing),
    );
  }

  const everyMs = { recipes: 5000, history: query.get("find") ? 5000 : 1000 }[tab] ?? 1000;
  const refresh = poll({ signal, everyMs, load, show, refused });
}

function jobs(station) {
  const row = (job) => [
    job.run_id,
    h("a", { href: link("job", { run: job.run_id }) }, job.job_id),
    badge(job),
    joined(job.product || job.work_master, batchOf(job)),
    job.prompts.length ? h("b", `? ${separated(job.prompts[0].message)}`) : why(job),
  ];
  const list = (title, lines, count, none) =>
    card(
      { title },
      table(["Job", "State", "Product", "Now"], lines.map(row), none),
      count > lines.length && h("p.faint", `and ${count - lines.length} more`),
    );
  return [
    list("Running", station.running, station.running_count, "No job is running."),
    station.residents.length > 0 && list("Always running", station.residents),
    list("Queued", station.queued, station.queued_count, "No job is queued."),
  ];
}

function why({ waits_for: wait, reason, steps }) {
  const text = wait && !wait.cause && !reason ? needed(wait) : sentence(wait?.cause || reason);
  return [steps.length > 0 && h("p", h("b", joined(...steps))), h("p", text)];
}

function devices(links) {
  const row = ({ name, protocol, connected, fault }) => {
    const [text, tone] = LINKS[connected];
    return [
      name,
      name,
      protocol,
      [h("span.badge", { "data-tone": tone }, text), " ", sentence(fault)],
    ];
  };
  return card({ title: "Devices" }, table(["Device", "Protocol", "Link"], links.map(row)));
}

function noticeList(notices) {
  const row = ({ at, kind, reason, type, excerpt, job_id }) => {
    const [text, tone] = NOTICES[kind] ?? [kind];
    return [
      `${at} ${kind}`,
      moment(at),
      h("span.badge", { "data-tone": tone }, text),
      joined(job_id && say`Job ${job_id}`, type),
      [sentence(reason), h("code", excerpt)],
    ];
  };
  return card(
    { title: "Stray messages, failed stop commands and warnings" },
    table(["When", "What", "Concerns", "Why"], notices.map(row), "There are none."),
  );
}
