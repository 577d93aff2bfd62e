/** The order of a series. It is that of the service's streams, which a PACS's search need not keep. */

import { dot, normalOf } from "./vectors.js";

/**
 * @typedef {object} Slice
 * @property {number} number
 * @property {boolean} [localizer]
 * @property {number[] | null} [position]
 * @property {number[] | null} [orientation]
 */

const MAX_LOCALIZERS = 3;

/**
 * A localizer says that it is one, or is among a few images that lie across all the others.
 * @template {Slice} T
 * @param {T[]} slices
 */
export function stackAndLocalizers(slices) {
  const numbered = slices.toSorted((a, b) => a.number - b.number);
  const localizers = numbered.filter((slice) => slice.localizer);
  const rest = numbered.filter((slice) => !localizers.includes(slice));
  const few = Math.min(Math.floor(rest.length / 4), MAX_LOCALIZERS);
  const odd = rest
    .slice(0, few + 1)
    .map((sample) => rest.filter((slice) => !parallel(slice, sample)))
    .find((across) => across.length <= few && across.every((slice) => parallel(slice, slice)));
  if (!odd) return [rest, localizers];
  return [byPlace(rest.filter((slice) => !odd.includes(slice))), [...localizers, ...odd]];
}

/**
 * Along the normal, if no two of these parallel slices lie in one place.
 * @template {Slice} T
 * @param {T[]} stack
 */
function byPlace(stack) {
  const placed = stack
    .map((slice) => ({ slice, depth: dot(normal(stack[0]), slice.position ?? []) }))
    .sort((a, b) => a.depth - b.depth);
  const apart = placed.slice(1).every(({ depth }, n) => depth - placed[n].depth >= 0.001);
  return apart ? placed.map(({ slice }) => slice) : stack;
}

/** @type {(slice: Slice) => number[]} */
const normal = (slice) => normalOf(slice.orientation ?? []);

/** @type {(a: Slice, b: Slice) => boolean} */
const parallel = (a, b) => dot(normal(a), normal(b)) > 0.999;
