/** Drawing a mark with the pointer, or moving one of its ends. */

import { screenAt, sourceAt } from "../model/geometry.js";
import { measure } from "../model/marks.js";

/** @import { Point } from "../model/geometry.js" */

const GRASP = 14;
const LEAST_DRAG = 3;

/**
 * Gives what to call as the pointer moves, and when it is lifted. The mark goes on the picture
 * that is on the screen, which may not yet be the one that was asked for.
 * @param {import("../panes/viewport.js").Viewport} viewport
 * @param {string} kind
 * @param {Point} start
 * @returns {((at: Point, done: boolean) => void) | undefined}
 */
export function beginMark(viewport, kind, start) {
  if (!viewport.shown) return;
  const { frame, view, scene } = viewport.shown;
  /** @type {(a: Point, b: Point) => number} In CSS pixels. */
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) / devicePixelRatio;
  /** @param {Point} end */
  const grasped = (end) => apart(screenAt(view, scene, end), start) < GRASP;
  const old = frame.marks?.find((mark) => mark.kind === kind && mark.ends.some(grasped));
  const ends = (kind === "probe" ? [start] : [start, start]).map((at) => sourceAt(view, scene, at));
  const mark = old ?? { kind, ends, text: "" };
  const end = old ? old.ends.findLastIndex(grasped) : ends.length - 1;
  if (!old) frame.marks = [...(frame.marks ?? []), mark];

  return async (at, done) => {
    mark.ends = mark.ends.with(end, sourceAt(view, scene, at));
    const [from, to] = mark.ends.map((point) => screenAt(view, scene, point));
    const slip = done && to && apart(from, to) < LEAST_DRAG;
    if (slip) frame.marks = frame.marks?.filter((other) => other !== mark);
    const measured = slip || measure(mark, frame, done);
    viewport.relabel();
    if (done) await Promise.resolve(measured).then(() => viewport.relabel());
  };
}
