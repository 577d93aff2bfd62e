/** Points and directions in the patient's space (LPS), in millimetres. */

/** @typedef {number[]} Vector */

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
export const cross = ([a, b, c], [d, e, f]) => [b * f - c * e, c * d - a * f, a * e - b * d];

/** @type {(orientation: Vector) => Vector} From a slice's six direction cosines. */
export const normalOf = (orientation) => cross(orientation.slice(0, 3), orientation.slice(3));

/** @type {(a: Vector, b: Vector, times?: number) => Vector} */
export const plus = (a, b, times = 1) => a.map((component, n) => component + times * b[n]);

/** @type {(vector: Vector, axis: Vector, radians: number) => Vector} About a unit axis (Rodrigues). */
export function turned(vector, axis, radians) {
  const once = cross(axis, vector);
  return plus(plus(vector, once, Math.sin(radians)), cross(axis, once), 1 - Math.cos(radians));
}

/** @type {(axis: number, positive: boolean) => string} */
export const letterFor = (axis, positive) => (positive ? "LPH" : "RAF")[axis];

/** @type {(direction: Vector) => string} As the service names an edge: the nearest side first. */
export const lettersFor = (direction) =>
  [0, 1, 2]
    .filter((axis) => Math.abs(direction[axis]) > 0.1)
    .sort((a, b) => Math.abs(direction[b]) - Math.abs(direction[a]))
    .map((axis) => letterFor(axis, direction[axis] > 0))
    .join("");
