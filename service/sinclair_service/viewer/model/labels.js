/** The words on a picture. They are made from what was asked for it, never from the present state. */

import { patientLines } from "./patient.js";
import { infoOf } from "./stack.js";
import { dot, letterFor, normalOf } from "./vectors.js";

/** @import { Edges, Frame } from "./stack.js" */
/** @import { Look } from "./state.js" */

/** @param {number} number */
export const brief = (number) => `${+number.toPrecision(Math.abs(number) < 1000 ? 3 : 5)}`;

/** @type {(lines: unknown[], between?: string) => string} */
export const joined = (lines, between = "\n") => lines.filter(Boolean).join(between);

const ONE_TILE = "This is one tile of a whole-slide image. This viewer cannot show the slide";

/** @param {import("./picture.js").Picture} picture */
export function labelsOf({ stack, frame, place, view, kernel, lossless, ...reply }) {
  const turned = [
    view.flip && "Flipped",
    view.rotate && `Rotated ${view.rotate}°`,
    view.invert && "Inverted",
  ];
  const info = infoOf(frame);
  return {
    patient: joined([...patientLines(frame.about), ...stack.titles]),
    warnings: joined(
      [...(info?.slide ? [ONE_TILE] : []), ...stack.warnings, ...reply.warnings].map(
        (text) => `⚠ ${text}`,
      ),
    ),
    view: joined([
      joined(turned, " · "),
      frame.info?.slice_thickness && `${brief(frame.info.slice_thickness)} mm thick`,
      placeOf(frame),
      `Frame ${place} / ${stack.frames.length}`,
      `Zoom ${Math.round(view.zoom * 100)}% · ${kernel}`,
      stack.presentation ? "The state's window" : windowOf(view, frame),
    ]),
    quality: joined([
      lossless ? "Lossless PNG" : "Lossy JPEG, quality 90",
      info?.lossy_source && "The source was compressed lossily",
    ]),
    timing: joined([
      `${reply.hit ? "From cache in" : "Rendered in"} ${reply.served.toFixed(1)} ms`,
      `Round trip ${Math.round(reply.milliseconds)} ms`,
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
 * @param {Look} view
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

/** @type {(view: Look, frame: Frame) => string} */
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
