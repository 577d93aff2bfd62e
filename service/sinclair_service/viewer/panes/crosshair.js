/** Draws the lines on which three planes meet. */

import { makeSvg } from "../dom.js";
import { mapping } from "../model/crosshair.js";
import { cross, plus } from "../model/vectors.js";
import { state } from "../store.js";

/** @import { Vector } from "../model/vectors.js" */

const CLEAR = 14;
const FAR = 4000;

/** @type {(svg: SVGElement, shown: import("../model/picture.js").Picture | undefined, slot: number) => void} */
export function drawCrosshair(svg, shown, slot) {
  const planes = shown?.stack.planes;
  if (!shown || !planes) return svg.replaceChildren();
  const { onScreen } = mapping(shown, planes.pixel);
  const [axes, focus] = [planes.axes(state), planes.focus(state)];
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
