/** Points and directions in the patient's space (LPS), in millimetres. */

/** @typedef {number[]} Vector */

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
export const cross = ([a, b, c], [d, e, f]) => [b * f - c * e, c * d - a * f, a * e - b * d];

/** @type {(orientation: Vector) => Vector} From a slice's six direction cosines. */
export const normalOf = (orientation) => cross(orientation.slice(0, 3), orientation.slice(3));
