/** Between the screen, in device pixels from a pane's middle, and the source. */

/** @import { State } from "./state.js" */
/** @typedef {[number, number]} Point */
/** @typedef {{ size: Point, aspect: number, viewport: Point }} Scene */

/** @param {number} zoom */
export const onGrid = (zoom) => Math.min(6400, Math.max(1, Math.round(zoom * 100))) / 100;

/** @type {(scene: Scene) => Point} A source pixel's sides, in units of the shorter one. */
const sides = ({ aspect }) => [Math.max(1 / aspect, 1), Math.max(aspect, 1)];

/** @type {(state: State, scene: Scene) => number} */
export function zoomOf(state, scene) {
  if (state.zoom) return onGrid(state.zoom);
  const [width, height] = sides(scene).map((side, n) => side * scene.size[n]);
  const [cos, sin] = turn(state).map(Math.abs);
  const box = [width * cos + height * sin, width * sin + height * cos];
  return onGrid(Math.min(...box.map((side, n) => scene.viewport[n] / side)) - 0.005 + 1e-9);
}

/** @type {(state: State, scene: Scene) => Point} */
export function centerOf(state, scene) {
  const [x, y] = state.center.split(",").map(parseFloat);
  return Number.isFinite(x + y) ? [x, y] : [scene.size[0] / 2, scene.size[1] / 2];
}

/** @type {(state: State, scene: Scene, move: Point) => Point} A move on the screen, in the source. */
export function toSource(state, scene, [u, v]) {
  const [cos, sin] = turn(state);
  const [wide, tall] = sides(scene).map((side) => side * zoomOf(state, scene));
  return [((state.flip ? -1 : 1) * (cos * u + sin * v)) / wide, (cos * v - sin * u) / tall];
}

/**
 * The centre to ask for, moved by under half a device pixel so that the frame's corner lies on a
 * pixel's corner. At 100% the stored pixels are then shown as they are, and a pan does not shimmer.
 * @type {(state: State, scene: Scene) => string}
 */
export function alignedCenter(state, scene) {
  const viewport = state.rotate % 180 ? scene.viewport.toReversed() : scene.viewport;
  const aligned = centerOf(state, scene).map((at, n) => {
    const scale = zoomOf(state, scene) * sides(scene)[n];
    return (Math.round(at * scale - viewport[n] / 2) + viewport[n] / 2) / scale;
  });
  return spell(aligned);
}

/** @param {number[]} numbers */
export const spell = (numbers) => numbers.map((number) => +number.toFixed(5)).join(",");

/** @type {(state: State) => Point} */
const turn = ({ rotate }) => [
  Math.cos((rotate * Math.PI) / 180),
  Math.sin((rotate * Math.PI) / 180),
];
