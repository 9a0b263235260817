// How times, values and states are said, and where each view is.

import { own, say, separated } from "./directions.js";
import { h } from "./dom.js";

const STATES = {
  stored_waiting: ["○ Stored"],
  stored_ready: ["○ Stored"],
  allowed_waiting: ["○ Scheduled"],
  allowed_ready: ["○ Queued"],
  running: ["▶ Running", "active"],
  suspended: ["‖ Paused", "attention"],
  held: ["! Held", "attention"],
  aborted: ["✕ Aborted", "fault"],
};
const OUTCOMES = {
  completed: ["✓ Completed"],
  stopped: ["■ Stopped"],
  aborted: ["✕ Aborted", "fault"],
  timeout: ["✕ Timed out", "fault"],
  equipment_error: ["✕ Equipment error", "fault"],
  chart_error: ["✕ Chart error", "fault"],
};
const TYPES = {
  string: "text",
  number: "number",
  integer: "whole number",
  boolean: "true or false",
};

/** A job that was told to stop has its outcome before it has ended. */
export function badge({ state, state_text, outcome }) {
  const open = state in STATES && state !== "aborted";
  const stopping = open && outcome === "stopped" && ["■ Stopping", "active"];
  const [text, tone] = stopping ||
    (!open && OUTCOMES[outcome]) ||
    STATES[state] || [state_text ?? state];
  return h("span.badge", { "data-tone": tone, title: state_text }, text);
}

export function link(view, query) {
  return `#/${view}?${new URLSearchParams(query)}`;
}

export function clock(ms) {
  return new Date(ms).toLocaleTimeString([], { hourCycle: "h23" });
}

export function moment(ms) {
  if (!ms) return "";
  return `${new Date(ms).toLocaleDateString([], { dateStyle: "medium" })} ${clock(ms)}`;
}

export function duration(seconds) {
  const whole = Math.round(seconds);
  if (seconds < 10) return `${Number(seconds.toFixed(seconds < 1 ? 2 : 1))} s`;
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/** A sentence of the server's, in which each user's text keeps its own direction. */
export function sentence(text) {
  return separated(text.charAt(0).toUpperCase() + text.slice(1));
}

/** Text keeps its quotes, so that "5" is not taken for 5. */
export function shown(value, unit = "") {
  return value === null || value === undefined
    ? "unknown"
    : `${separated(JSON.stringify(value))} ${own(unit)}`.trim();
}

/** A value to be read at a glance: text without its quotes, and a number without noise. */
export function amount(value, unit = "") {
  if (typeof value === "string") return say`${value} ${unit}`.trim();
  if (typeof value !== "number") return shown(value, unit);
  return shown(Number(Math.abs(value) < 1 ? value.toPrecision(4) : value.toFixed(3)), unit);
}

/** How old a signal's last reading is, if that is known. */
export function age({ age_seconds: seconds }) {
  return seconds === null ? "" : `${duration(Math.max(1, Math.floor(seconds)))} old`;
}

export function keyParameter(key) {
  return key ? `${own(key.name)} ${amount(key.value, key.unit)}` : "";
}

/** What tells a batch from others of its product: its lot, and its key parameter. */
export function batchOf({ lot = null, key_parameter: key }) {
  const other = lot === null || key?.name.toLowerCase() !== "lot";
  return joined(lot !== null && `Lot ${amount(lot)}`, other && keyParameter(key));
}

/** What a job waits for, in an operator's words. */
export function needed(wait) {
  return wait.needed || sentence(wait.text);
}

export function limits({ min, max, unit }) {
  const [low, high] = [min, max].map((limit) => limit !== null && limit !== undefined);
  const range =
    low && high ? `${min} to ${max}` : low ? `at least ${min}` : high ? `at most ${max}` : "";
  return `${range} ${own(unit ?? "")}`.trim();
}

/** All that a recipe declares about the values of a parameter. */
export function rules(parameter) {
  const { type, choices = [], locked, computed } = parameter;
  return joined(
    TYPES[type],
    limits(parameter),
    choices.map((choice) => shown(choice)).join(" or "),
    locked && "locked",
    computed && say`computed as ${computed}`,
  );
}

export function joined(...parts) {
  return parts.filter(Boolean).map(own).join(" · ");
}
