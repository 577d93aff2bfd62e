/** Between the screen, in device pixels from a pane's middle, and the source. */

/** @import { Look } from "./state.js" */
/** @typedef {[number, number]} Point */
/** @typedef {{ size: Point, aspect: number, viewport: Point }} Scene */

/** @param {number} zoom */
export const onGrid = (zoom) => Math.min(6400, Math.max(1, Math.round(zoom * 100))) / 100;

/** @type {(scene: Scene) => Point} A source pixel's sides, in units of the shorter one. */
const sides = ({ aspect }) => [Math.max(1 / aspect, 1), Math.max(aspect, 1)];

/** @type {(view: Look, scene: Scene) => number} */
export function zoomOf(view, scene) {
  if (view.zoom) return onGrid(view.zoom);
  const [width, height] = sides(scene).map((side, n) => side * scene.size[n]);
  const [cos, sin] = turn(view).map(Math.abs);
  const box = [width * cos + height * sin, width * sin + height * cos];
  return onGrid(Math.min(...box.map((side, n) => scene.viewport[n] / side)) - 0.005 + 1e-9);
}

/** @type {(view: Look, scene: Scene) => Point} In a frame of another size, it is as far across. */
export function centerOf(view, scene) {
  const [x, y] = view.center.split(",").map(parseFloat);
  const [columns, rows] = view.centerSize ?? scene.size;
  const [across, down] = Number.isFinite(x + y) ? [x / columns, y / rows] : [0.5, 0.5];
  return [across * scene.size[0], down * scene.size[1]];
}

/** @type {(view: Look, scene: Scene, move: Point) => Point} A move on the screen, in the source. */
export function toSource(view, scene, [u, v]) {
  const [cos, sin] = turn(view);
  const [wide, tall] = sides(scene).map((side) => side * zoomOf(view, scene));
  return [((view.flip ? -1 : 1) * (cos * u + sin * v)) / wide, (cos * v - sin * u) / tall];
}

/** @type {(view: Look, scene: Scene, at: Point) => Point} A point on the screen, in the source. */
export function sourceAt(view, scene, at) {
  const [center, moved] = [centerOf(view, scene), toSource(view, scene, at)];
  return [center[0] + moved[0], center[1] + moved[1]];
}

/** @type {(view: Look, scene: Scene, at: Point) => Point} A point in the source, on the screen. */
export function screenAt(view, scene, at) {
  const [[cos, sin], center] = [turn(view), centerOf(view, scene)];
  const [x, y] = sides(scene).map((side, n) => (at[n] - center[n]) * side * zoomOf(view, scene));
  const right = view.flip ? -x : x;
  return [cos * right - sin * y, sin * right + cos * y];
}

/**
 * The centre to ask for, moved by under half a device pixel so that the frame's corner lies on a
 * pixel's corner. At 100% the stored pixels are then shown as they are, and a pan does not shimmer.
 * @type {(view: Look, scene: Scene) => string}
 */
export function alignedCenter(view, scene) {
  const viewport = view.rotate % 180 ? scene.viewport.toReversed() : scene.viewport;
  const aligned = centerOf(view, scene).map((at, n) => {
    const scale = zoomOf(view, scene) * sides(scene)[n];
    return (Math.round(at * scale - viewport[n] / 2) + viewport[n] / 2) / scale;
  });
  return commaSeparated(aligned);
}

/** @param {number[]} numbers */
export const commaSeparated = (numbers) => numbers.map((number) => +number.toFixed(5)).join(",");

/** @type {(view: Look) => Point} */
const turn = ({ rotate }) => [
  Math.cos((rotate * Math.PI) / 180),
  Math.sin((rotate * Math.PI) / 180),
];
