/** The words on a picture. They are made from what was asked for it, never from the present state. */

import { warningsOf } from "../network/api.js";
import { infoOf } from "./stack.js";
import { dot, letterFor, normalOf } from "./vectors.js";

/** @import { Edges, Frame } from "./stack.js" */
/** @import { View } from "./state.js" */

/** @param {number} number */
export const brief = (number) => `${+number.toPrecision(Math.abs(number) < 1000 ? 3 : 5)}`;

/** @type {(lines: unknown[], between?: string) => string} */
export const joined = (lines, between = "\n") => lines.filter(Boolean).join(between);

/** @param {import("../panes/viewport.js").Picture} picture */
export function labelsOf({ stack, frame, view, kernel, headers, blob, milliseconds }) {
  const served = headers.get("Server-Timing")?.match(/total;dur=([\d.]+)/)?.[1] ?? 0;
  const turned = [
    view.flip && "Flipped",
    view.rotate && `Rotated ${view.rotate}°`,
    view.invert && "Inverted",
  ];
  const info = infoOf(frame);
  return {
    patient: joined([...frame.patientLines, ...stack.titles]),
    warnings: joined([...stack.warnings, ...warningsOf(headers)].map((text) => `⚠ ${text}`)),
    view: joined([
      joined(turned, " · "),
      placeOf(frame),
      info?.slice_thickness && `${brief(info.slice_thickness)} mm thick`,
      `Frame ${view.frame} / ${stack.frames.length}`,
      `Zoom ${Math.round(view.zoom * 100)}% · ${kernel.name}`,
      stack.presentation ? "The state's window" : windowOf(view, frame),
    ]),
    quality: joined([
      blob.type === "image/png" ? "Lossless PNG" : "Lossy JPEG, quality 90",
      info?.lossy_source && "The source was compressed lossily",
    ]),
    timing: joined([
      `${headers.get("X-Cache") === "hit" ? "From cache in" : "Rendered in"} ${(+served).toFixed(1)} ms`,
      `Round trip ${Math.round(milliseconds)} ms`,
    ]),
    ...lettersOf(info?.edges, view),
  };
}

/** @param {Frame} frame How far its plane lies from the origin, and on which side. */
function placeOf({ position, orientation }) {
  if (!position || !orientation) return "";
  const normal = normalOf(orientation);
  const sizes = normal.map(Math.abs);
  const axis = sizes.indexOf(Math.max(...sizes));
  const depth = dot(position, normal) * Math.sign(normal[axis]);
  if (!Number.isFinite(depth)) return "";
  return `Position ${letterFor(axis, depth > -0.05)} ${Math.abs(depth).toFixed(1)} mm`;
}

/**
 * The service flips, and then turns clockwise. Between two quarter turns, both edges are named.
 * @param {Edges | null | undefined} edges
 * @param {View} view
 * @returns {Edges}
 */
function lettersOf(edges, { flip, rotate }) {
  const { top = "", right = "", bottom = "", left = "" } = edges ?? {};
  const clockwise = flip ? [top, left, bottom, right] : [top, right, bottom, left];
  const nearest = Math.round(rotate / 90);
  const off = rotate - 90 * nearest;
  const turns = Math.abs(off) > 6 ? [nearest, nearest + Math.sign(off)] : [nearest];
  /** @param {number} side */
  const at = (side) => turns.map((quarters) => clockwise.at((side - quarters) % 4)).join("");
  return { top: at(0), right: at(1), bottom: at(2), left: at(3) };
}

/** @type {(view: View, frame: Frame) => string} */
function windowOf({ window, voi }, { info, group }) {
  const like = info ?? group.info;
  if (like?.colour && !(window && like.default_window)) return "Colour";
  if (!window && (voi || (info?.voi_luts.length && !info.windows.length)))
    return "The file's VOI LUT";
  const initial = info?.default_window;
  const [center, width] = window
    ? window.split(",").map(Number)
    : [initial?.center, initial?.width];
  if (center === undefined || width === undefined) return "The file's window";
  return `C ${brief(center)} · W ${brief(width)}`;
}
