/** What is asked of the service for one picture, and all that is then known of it. */

import { alignedCenter, zoomOf } from "./geometry.js";
import { sceneOf, slotsOf, stackOf } from "./state.js";

/** @import { Point, Scene } from "./geometry.js" */
/** @import { Frame, Info, Stack } from "./stack.js" */
/** @import { Look, State } from "./state.js" */
/**
 * @typedef {object} Order How a pane wants the pictures of its stack.
 * @property {string} key It differs whenever the pictures may.
 * @property {Stack} stack
 * @property {Look} look
 * @property {Point} viewport
 * @property {string} kernel
 * @property {boolean} lossless
 *
 * @typedef {object} Asked One picture, as it is asked for. Its labels are made from this alone.
 * @property {Stack} stack
 * @property {Frame} frame
 * @property {number} place
 * @property {Look} view With the very zoom and centre.
 * @property {Scene} scene
 * @property {string} kernel
 * @property {boolean} lossless
 *
 * @typedef {object} Reply
 * @property {Blob} blob
 * @property {string[]} warnings
 * @property {boolean} hit Whether it came from the service's cache.
 * @property {number} served The milliseconds that the service took.
 * @property {number} milliseconds
 *
 * @typedef {Asked & Reply} Picture
 */

/** @type {(state: State, pane: number, kernelNamed: (name: string) => string) => Order | undefined} */
export function orderOf(state, pane, kernelNamed) {
  const slot = slotsOf(state)[pane];
  const [stack, viewport] = [stackOf(state, slot), state.screen.viewports[pane]];
  if (!stack || !Math.min(...viewport)) return;
  const { zoom, center, centerSize, window, voi, rotate, flip, invert } = state.views[slot];
  const look = { zoom, center, window, voi, rotate, flip, invert };
  const kernel = kernelNamed(pane === slot ? state.kernel : state.compare);
  const { lossless } = state;
  // Pictures that were placed by a neighbour's size are given up once the sizes are seen to differ.
  const mixed = stack.frames.some((frame) => frame.group.mixed);
  const key = JSON.stringify([stack.key, look, viewport, kernel, lossless, mixed]);
  return { key, stack, look: { ...look, centerSize }, viewport, kernel, lossless };
}

/** @type {(order: Order, place: number, info: Info) => Asked} */
export function askFor({ stack, look, viewport, kernel, lossless }, place, info) {
  const scene = sceneOf(info, viewport);
  const view = {
    ...look,
    ...{ zoom: zoomOf(look, scene), center: alignedCenter(look, scene), centerSize: scene.size },
    // An image that lacks the chosen window is shown in its usual one.
    voi: look.voi <= info.windows.length + info.voi_luts.length ? look.voi : 0,
  };
  const frame = stack.frames[place - 1];
  return { stack, frame, place, view, scene, kernel: info.labels ? "nearest" : kernel, lossless };
}

/** @type {(asked: Asked) => import("./stack.js").Query} */
export const queryOf = ({ view, scene, kernel, lossless }) => ({
  zoom: `${view.zoom}`,
  viewport: scene.viewport.join(","),
  center: view.center,
  kernel,
  accept: lossless ? "image/png" : "image/jpeg",
  ...(view.window ? { window: view.window } : view.voi && { voi: `${view.voi}` }),
  ...(view.rotate && { rotate: `${view.rotate}` }),
  ...(view.flip && { flip: "horizontal" }),
  ...(view.invert && { invert: "true" }),
});
