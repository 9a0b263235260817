// The small pictures on the palette, by the key of their command.

import { shape } from "../console/dom.js";

const PATHS = {
  s: "M12 2v6M4 8h16v9H4zM12 17v5",
  p: "M12 2v5M2 7h20M2 10h20M6 10v11M18 10v11",
  c: "M12 2v6M6 21V8h12v13M3 14h6M15 14h6",
  g: "M2 6h20M6 6v15M17 11v10M12 16h10",
  l: "M17 2v18H5V7h9M11 4l3 3-3 3",
  t: "M12 2v20M5 11h14M5 12h14",
  a: "M2 7h20v10H2zM9 7v10",
  r: "M4 20l1-5L16 4l4 4L9 19zM14 6l4 4",
  delete: "M4 7h16M9 7V4h6v3M6 7l1 14h10l1-14",
};

export const PALETTE = Object.keys(PATHS);

export function iconOf(name) {
  return shape("svg", { viewBox: "0 0 24 24" }, shape("path", { d: PATHS[name] }));
}
