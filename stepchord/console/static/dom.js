// Building elements, and bringing the page up to date without disturbing whoever uses it.
// Strings only ever become text nodes, so nothing that a user wrote can become markup.

import { nodesOf, own, turns } from "./directions.js";

const SETTLING_MS = 500;
const PARAGRAPHS = ["p", "h1", "h2", "h3"];
const ONLY_TEXT = ["option", "textarea"];

/** `h("p.note", {title}, "text", child)`. False and null attributes and children are left out. */
export function h(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (present(value)) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  const children = parts.flat(Infinity).filter(present);
  element.append(...(ONLY_TEXT.includes(tag) ? children : directed(element, children)));
  return element;
}

/** An SVG element. It takes attributes and children as `h` does. */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(Infinity).filter(present));
  return element;
}

/** Each string has its own direction. One that is a whole paragraph also aligns by it. */
function directed(element, children) {
  const turning = (child) => typeof child === "string" && turns(child);
  if (!children.some(turning)) return children;
  const whole = children.length === 1 && [...PARAGRAPHS, "bdi"].includes(element.localName);
  if (whole && !element.dir) element.dir = "auto";
  const alone = children.length === 1 && element.dir === "auto";
  return children.map((child) => (turning(child) ? nodesOf(alone ? child : own(child)) : child));
}

/**
 * Give `parent` these `children`, keeping each element that is there already, and with it the focus
 * and what was typed. Elements with different `data-key`s are never taken for each other.
 */
export function patch(parent, ...children) {
  const buttons = () => [...parent.querySelectorAll("button.act")];
  const before = new Map(buttons().map((button) => [button, placeOf(button)]));
  morphChildren(parent, [...h("div", children).childNodes]);
  for (const button of buttons()) {
    // A button that has moved ignores taps for a moment, as they were aimed at something else.
    if (before.get(button) !== placeOf(button)) {
      button.animate({ pointerEvents: ["none", "none"], opacity: [0.3, 1] }, SETTLING_MS);
    }
  }
}

function morphChildren(parent, wanted) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    if (!spare.has(identity(node))) spare.set(identity(node), []);
    spare.get(identity(node)).push(node);
  }
  const kept = wanted.map((node) => morph(spare.get(identity(node))?.shift(), node));
  for (const nodes of spare.values()) nodes.forEach((node) => node.remove());
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function morph(node, wanted) {
  if (!node) return wanted;
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return node;
  }
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "open") node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  node.onclick = wanted.onclick;
  node.onsubmit = wanted.onsubmit;
  morphChildren(node, [...wanted.childNodes]);
  return node;
}

function present(value) {
  return value !== false && value !== null && value !== undefined && value !== "";
}

function identity(node) {
  return `${node.nodeName} ${node.dataset?.key ?? node.classList?.[0] ?? ""}`;
}

function placeOf(element) {
  const { left, top } = element.getBoundingClientRect();
  return `${Math.round(left)} ${Math.round(top)}`;
}
