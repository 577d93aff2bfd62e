/** The lines on which three planes meet: drawing them, moving them and turning them. */

import { makeSvg } from "../dom.js";
import { commaSeparated, screenAt, sourceAt } from "../model/geometry.js";
import { change, state } from "../model/state.js";
import { cross, dot, plus, turned } from "../model/vectors.js";

/** @import { Point } from "../model/geometry.js" */
/** @import { Planes } from "../model/planes.js" */
/** @import { Vector } from "../model/vectors.js" */
/** @import { Picture, Viewport } from "./viewport.js" */

const CLEAR = 14;
const FAR = 4000;

/**
 * Between a shown plane's screen, in device pixels from its middle, and the patient.
 * @param {Picture} picture
 * @param {Planes} planes
 */
function mapping({ frame, view, scene }, { pixel }) {
  const position = frame.position ?? [];
  const axes = [0, 3].map((at) => frame.orientation?.slice(at, at + 3) ?? []);
  return {
    /** @type {(at: Point) => Vector} */
    inPatient: (at) =>
      sourceAt(view, scene, at).reduce(
        (point, coordinate, n) => plus(point, axes[n], (coordinate - scene.size[n] / 2) * pixel),
        position,
      ),
    /** @type {(point: Vector) => Point} */
    onScreen(point) {
      const [x, y] = axes.map(
        (axis, n) => dot(plus(point, position, -1), axis) / pixel + scene.size[n] / 2,
      );
      return screenAt(view, scene, [x, y]);
    },
  };
}

/** @param {Viewport} viewport */
export function drawCrosshair({ shown, slot, pane }) {
  const [svg, planes] = [pane.crosshair, shown?.stack.planes];
  if (!shown || !planes) return svg.replaceChildren();
  const [{ onScreen }, axes, { focus }] = [mapping(shown, planes), planes.axes(), planes];
  const [width, height] = shown.scene.viewport;
  svg.setAttribute("viewBox", `${-width / 2} ${-height / 2} ${width} ${height}`);
  /** @type {(through: Vector, along: Vector, from: number) => string} */
  const line = (through, along, from) => {
    const [at, next] = [through, plus(through, along)].map(onScreen);
    const way = plus(next, at, -1);
    /** @param {number} pixels */
    const after = (pixels) =>
      plus(at, way, (pixels * devicePixelRatio) / (Math.hypot(...way) || 1));
    return [1, -1].map((sign) => `M${after(sign * from)}L${after(sign * FAR)}`).join("");
  };
  const paths = axes.flatMap(([, , away], n) => {
    if (n === slot) return [];
    const along = cross(axes[slot][2], away);
    const faces = state.slab
      ? [0.5, -0.5].map((share) => plus(focus, away, share * state.slab))
      : [];
    return [
      makeSvg("path", { class: `plane${n}`, d: line(focus, along, CLEAR) }),
      ...faces.map((face) => makeSvg("path", { class: `plane${n} face`, d: line(face, along, 0) })),
    ];
  });
  svg.replaceChildren(...paths);
}

/**
 * Gives what to call as the pointer moves. `turn` swings the other two planes about the crosshair.
 * @param {Viewport} viewport
 * @param {string} tool
 * @param {Point} start
 * @returns {((at: Point) => void) | undefined}
 */
export function beginCrosshair({ shown, slot }, tool, start) {
  const planes = shown?.stack.planes;
  if (!shown || !planes) return;
  const [{ inPatient }, before, { focus }] = [mapping(shown, planes), planes.axes(), planes];

  /** @type {(point: Vector, axes: string) => void} */
  const meetAt = (point, axes) => {
    const aways = planes.axes(axes).map(([, , away]) => away);
    const views = state.views.map((view, n) =>
      n === slot ? view : { ...view, frame: planes.frameAt(aways[n], point), stepped: false },
    );
    change({ axes, views });
  };
  if (tool !== "turn") return (at) => meetAt(inPatient(at), state.axes);
  return (at) => {
    const [from, to] = [start, at].map((point) => plus(inPatient(point), focus, -1));
    const axis = before[slot][2];
    const radians = Math.atan2(dot(cross(from, to), axis), dot(from, to));
    const after = before.map((planeAxes, n) =>
      planeAxes.slice(0, 2).map((vector) => (n === slot ? vector : turned(vector, axis, radians))),
    );
    if (radians) meetAt(focus, commaSeparated(after.flat(2)));
  };
}
