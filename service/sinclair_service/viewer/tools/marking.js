/** Drawing a mark with the pointer, or moving one of its ends. */

import { explain } from "../dom.js";
import { commaSeparated, screenAt, sourceAt } from "../model/geometry.js";
import {
  ellipseOf,
  lengthText,
  marksOn,
  measured,
  putMark,
  removeMark,
  valuesText,
} from "../model/marks.js";
import { describe } from "../model/stack.js";
import { warningsOf } from "../network/api.js";
import { dispatch, state } from "../store.js";

/** @import { Point } from "../model/geometry.js" */
/** @import { Mark } from "../model/marks.js" */
/** @import { Frame } from "../model/stack.js" */
/** @typedef {(at: Point, phase: "moving" | "done" | "cancelled") => void} Drag */

const GRASP = 14;
const LEAST_DRAG = 3;
let serial = 0;

/**
 * The mark goes on the picture that is on the screen, which may not yet be the one asked for.
 * @type {(viewport: import("../panes/viewport.js").Viewport, kind: string, start: Point) => Drag | undefined}
 */
export function beginMark({ shown }, kind, start) {
  if (!shown) return;
  const { frame, view, scene } = shown;
  /** @type {(a: Point, b: Point) => number} In CSS pixels. */
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) / devicePixelRatio;
  /** @param {Point} end */
  const grasped = (end) => apart(screenAt(view, scene, end), start) < GRASP;
  const old = marksOn(state.marks, frame).find(
    (one) => one.kind === kind && one.ends.some(grasped),
  );
  const starts = (kind === "probe" ? [start] : [start, start]).map((at) =>
    sourceAt(view, scene, at),
  );
  const first = old ?? {
    id: ++serial,
    on: frame.key,
    about: frame.about,
    kind,
    ends: starts,
    text: "",
  };
  const end = old ? old.ends.findLastIndex(grasped) : starts.length - 1;

  return async (at, phase) => {
    const ends = first.ends.with(end, sourceAt(view, scene, at));
    const [from, to] = ends.map((point) => screenAt(view, scene, point));
    if (phase === "cancelled" && old) return dispatch(putMark, old);
    if (phase === "cancelled" || (phase === "done" && to && apart(from, to) < LEAST_DRAG))
      return dispatch(removeMark, first.id);
    const text = kind === "length" && frame.info ? lengthText(ends, frame.info) : "…";
    const mark = { ...first, ends, text };
    dispatch(putMark, mark);
    if (phase === "done")
      dispatch(measured, mark, await measure(mark, frame, scene).catch(explain));
  };
}

/** @type {(mark: Mark, frame: Frame, scene: import("../model/geometry.js").Scene) => Promise<string>} */
async function measure({ kind, ends }, frame, scene) {
  const info = await describe(frame);
  if (info.pixel_aspect !== scene.aspect || `${[info.columns, info.rows]}` !== `${scene.size}`)
    throw new Error("this image's pixels differ from its neighbours'; draw the mark again");
  if (kind === "length") return lengthText(ends, info);
  if (!frame.values) throw new Error("values are measured on the stored images only");
  const reply = await frame.values(
    ends.length > 1
      ? { ellipse: commaSeparated(ellipseOf(ends)) }
      : { point: commaSeparated(ends[0]) },
  );
  return valuesText(await reply.json(), info.modality, warningsOf(reply.headers));
}
