/** The point in which three planes meet: moving it, and turning the planes about it. */

import { commaSeparated, screenAt, sourceAt } from "./geometry.js";
import { frameOf, sceneIn, withView } from "./state.js";
import { cross, dot, plus, turned } from "./vectors.js";

/** @import { Point, Scene } from "./geometry.js" */
/** @import { Frame } from "./stack.js" */
/** @import { Look, State } from "./state.js" */
/** @import { Vector } from "./vectors.js" */

const KEPT_WITHIN = 0.45; // of a pane's sides, from its middle

/**
 * Between a plane's screen, in device pixels from its middle, and the patient.
 * @param {{ frame: Frame, view: Look, scene: Scene }} picture
 * @param {number} pixel In millimetres.
 */
export function mapping({ frame, view, scene }, pixel) {
  const position = frame.position ?? [];
  const axes = [0, 3].map((at) => frame.orientation?.slice(at, at + 3) ?? []);
  /** @type {(point: Vector) => Point} */
  function inPlane(point) {
    const [x, y] = axes.map(
      (axis, n) => dot(plus(point, position, -1), axis) / pixel + scene.size[n] / 2,
    );
    return [x, y];
  }
  return {
    inPlane,
    /** @type {(at: Point) => Vector} */
    inPatient: (at) =>
      sourceAt(view, scene, at).reduce(
        (point, coordinate, n) => plus(point, axes[n], (coordinate - scene.size[n] / 2) * pixel),
        position,
      ),
    /** @type {(point: Vector) => Point} */
    onScreen: (point) => screenAt(view, scene, inPlane(point)),
  };
}

/**
 * Brings the other two planes to a point. One that is zoomed follows it, if it would be out of sight.
 * @type {(state: State, slot: number, point: Vector, axes?: string) => State}
 */
export function meetAt(before, slot, point, axes = before.axes) {
  const { planes } = before;
  if (!planes) return before;
  let state = { ...before, axes, playing: false };
  for (const [other, place] of planes.framesThrough(state, point).entries()) {
    if (other === slot) continue;
    state = withView(state, other, { frame: place });
    const [frame, view, scene] = [frameOf(state, other), state.views[other], sceneIn(state, other)];
    if (!frame) continue;
    const { inPlane, onScreen } = mapping({ frame, view, scene }, planes.pixel);
    if (
      onScreen(point).some((at, n) => Math.abs(at) > KEPT_WITHIN * scene.viewport[n]) &&
      (view.zoom || view.center)
    )
      state = withView(state, other, {
        center: commaSeparated(inPlane(point)),
        centerSize: scene.size,
      });
  }
  return state;
}

/**
 * Swings the other two planes about the crosshair, as they were at `start`, by a drag's angle.
 * @type {(state: State, start: State, slot: number, from: Vector, to: Vector) => State}
 */
export function turn(state, start, slot, from, to) {
  const { planes } = state;
  if (!planes || planes !== start.planes) return state;
  const [before, focus] = [planes.axes(start), planes.focus(start)];
  const [[one, other], axis] = [[from, to].map((point) => plus(point, focus, -1)), before[slot][2]];
  const radians = Math.atan2(dot(cross(one, other), axis), dot(one, other));
  const after = before.map((axes, n) =>
    axes.slice(0, 2).map((vector) => (n === slot ? vector : turned(vector, axis, radians))),
  );
  return radians ? meetAt(state, slot, focus, commaSeparated(after.flat(2))) : state;
}

/** @type {(state: State, slab: number, method: string) => State} */
export const thicken = (state, slab, method) => (state.planes ? { ...state, slab, method } : state);
