/** The order of dropped files. It follows the service's sources/reading_order.py. */

import { dot, normalOf } from "./vectors.js";

/**
 * @typedef {object} Slice
 * @property {number[] | null} [position]
 * @property {number[] | null} [orientation]
 */

const MAX_LOCALIZERS = 3;
const SAME_PLACE_MM = 0.001;

/**
 * A stack by position, and then its localizers. Anything else goes by number.
 * A localizer says that it is one, or is among a few images that lie across all the others.
 * @template {Slice & { number: number, localizer?: boolean }} T
 * @param {T[]} slices
 */
export function inReadingOrder(slices) {
  const numbered = slices.toSorted((a, b) => a.number - b.number);
  const localizers = numbered.filter(({ localizer }) => localizer);
  const images = numbered.filter(({ localizer }) => !localizer);
  const stack = stackOf(images);
  if (!stack) return [...images, ...localizers];
  return [...byPosition(stack), ...localizers, ...images.filter((one) => !stack.includes(one))];
}

/**
 * The parallel slices, if no more than a few localizers lie across them.
 * @template {Slice} T
 * @param {T[]} slices
 */
export function stackOf(slices) {
  if (!slices.every((slice) => slice.orientation?.length === 6)) return;
  const few = Math.min(Math.floor(slices.length / 4), MAX_LOCALIZERS);
  return slices
    .slice(0, few + 1) // one of these belongs to the stack
    .map((sample) => slices.filter((slice) => dot(normal(slice), normal(sample)) > 0.999))
    .find((parallel) => parallel.length >= slices.length - few);
}

/**
 * Along the normal, if no two of these parallel slices lie in one place.
 * @template {Slice} T
 * @param {T[]} stack
 */
function byPosition(stack) {
  const placed = stack
    .map((slice) => ({ slice, depth: dot(normal(stack[0]), slice.position ?? []) }))
    .sort((a, b) => a.depth - b.depth);
  const apart = placed.slice(1).every(({ depth }, n) => depth - placed[n].depth >= SAME_PLACE_MM);
  return apart ? placed.map(({ slice }) => slice) : stack;
}

/** @type {(slice: Slice) => number[]} */
const normal = (slice) => normalOf(slice.orientation ?? []);
