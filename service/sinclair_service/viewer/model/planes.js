/** Three planes through a series' volume, at right angles to each other, each as a stack. */

import { commaSeparated } from "./geometry.js";
import { brief, joined } from "./labels.js";
import { newKey } from "./stack.js";
import { cross, dot, lettersFor, normalOf, plus } from "./vectors.js";

/** @import { State } from "./state.js" */
/** @import { Frame, Info, Stack } from "./stack.js" */
/** @import { Vector } from "./vectors.js" */
/**
 * @typedef {object} Volume What the volume route says of it.
 * @property {string} reference
 * @property {number} slices
 * @property {number[]} pixel_spacing
 * @property {{ usual: number }} slice_spacing
 * @property {Vector} orientation
 * @property {Vector} middle
 * @property {Vector[]} corners
 * @property {Info["default_window"]} default_window
 * @property {number} loaded
 */

/** Each plane's directions to the right and down. @type {Vector[][]} */
const UPRIGHT = [
  [
    [1, 0, 0],
    [0, 1, 0],
  ],
  [
    [1, 0, 0],
    [0, 0, -1],
  ],
  [
    [0, 1, 0],
    [0, 0, -1],
  ],
];
const NAMES = ["Axial", "Coronal", "Sagittal"];
/** @type {Record<string, string>} */
const METHODS = { maximum_ip: "Maximum", minimum_ip: "Minimum", average_ip: "Average" };
const MAX_FRAMES = 8000;

export class Planes {
  #key = newKey();
  /** @type {Stack[]} */
  #stacks = [];

  /**
   * @param {Volume[]} volumes
   * @param {number} index
   * @param {Stack} slices
   * @param {Frame} sample One of this volume's slices.
   * @param {Info} info That slice's.
   * @param {Frame["render"]} cut
   */
  constructor(volumes, index, slices, sample, info, cut) {
    this.volumes = volumes;
    this.index = index;
    this.volume = volumes[index];
    this.slices = slices;
    this.sample = sample;
    this.info = info;
    this.cut = cut;
    this.pixel = Math.min(...this.volume.pixel_spacing);
  }

  /** @param {State} state For each plane: right, down, and away from the reader. */
  axes({ axes: listed }) {
    const numbers = listed.split(",").map(Number);
    const given = numbers.length === 18 && numbers.every(Number.isFinite);
    return UPRIGHT.map((upright, n) => {
      const [right, down] = given
        ? [0, 3].map((at) => numbers.slice(6 * n + at, 6 * n + at + 3))
        : upright;
      return [right, down, cross(right, down)];
    });
  }

  /** @param {State} state The point in which the three planes meet. */
  focus(state) {
    return this.axes(state).reduce(
      (point, [, , away], n) => plus(point, away, this.#offset(away, state.views[n].frame)),
      this.volume.middle,
    );
  }

  /** @type {(state: State, point: Vector | undefined) => number[]} Each plane's nearest, or else its middle. */
  framesThrough(state, point) {
    return this.axes(state).map(([, , away]) => {
      const { step, count } = this.#steps(away);
      if (!point) return Math.ceil(count / 2);
      const frame = dot(plus(point, this.volume.middle, -1), away) / step + (count + 1) / 2;
      return Math.min(Math.max(Math.round(frame), 1), count);
    });
  }

  /** @param {string | undefined} image Its place among the stored slices, or 0. */
  placeOf(image) {
    return image ? this.slices.frames.findIndex((frame) => frame.image === image) + 1 : 0;
  }

  /** @param {string} image The point of that slice that is nearest to the volume's middle. */
  pointOn(image) {
    const { position, orientation } = this.slices.frames[this.placeOf(image) - 1] ?? {};
    if (!position || !orientation) return;
    const [normal, { middle }] = [normalOf(orientation), this.volume];
    return plus(middle, normal, dot(plus(position, middle, -1), normal));
  }

  /** @type {(state: State, n: number) => Stack} */
  stack(state, n) {
    const axes = this.axes(state)[n];
    const plane = JSON.stringify([
      this.volume.reference,
      axes,
      state.slab,
      state.slab && state.method,
    ]);
    const key = `${this.#key} ${plane}`;
    if (this.#stacks[n]?.key !== key)
      this.#stacks[n] = { ...this.#stack(state, n, axes, plane), key };
    return this.#stacks[n];
  }

  /** @param {Vector} direction How far the volume reaches that way from its middle. */
  #reach(direction) {
    const { corners, middle } = this.volume;
    return Math.max(...corners.map((corner) => Math.abs(dot(plus(corner, middle, -1), direction))));
  }

  /** @param {Vector} away */
  #steps(away) {
    const { orientation, slice_spacing } = this.volume;
    const stored = Math.abs(dot(away, normalOf(orientation))) > 0.9999;
    const depth = 2 * this.#reach(away);
    const step = Math.max(stored ? slice_spacing.usual : this.pixel, depth / MAX_FRAMES);
    return { step, count: Math.max(Math.round(depth / step), 1) };
  }

  /** @type {(away: Vector, frame: number) => number} */
  #offset(away, frame) {
    const { step, count } = this.#steps(away);
    return (frame - (count + 1) / 2) * step;
  }

  /** @type {(state: State, n: number, axes: Vector[], plane: string) => Stack} */
  #stack(state, n, [right, down, away], plane) {
    const { volume, pixel, slices } = this;
    // Its size is that of the upright plane, so that turning does not change the zoom.
    const [columns, rows] = UPRIGHT[n].map(
      (axis) => Math.round((2 * this.#reach(axis)) / pixel) || 1,
    );
    const [toRight, toBottom, toLeft, toTop] = [1, -1].flatMap((sign) =>
      [right, down].map((axis) => lettersFor(plus([0, 0, 0], axis, sign))),
    );
    const method = state.method in METHODS ? state.method : "maximum_ip";
    const info = {
      ...this.info,
      ...{
        columns,
        rows,
        pixel_aspect: 1,
        pixel_spacing: [pixel, pixel],
        frame_time: null,
        frame_times: null,
      },
      edges: { right: toRight, bottom: toBottom, left: toLeft, top: toTop },
      slice_thickness: state.slab || null,
      default_window: volume.default_window,
    };
    const shared = {
      volumeinputreference: volume.reference,
      viewpointup: commaSeparated(plus([0, 0, 0], down, -1)),
      ...(state.slab && { mprslab: `${state.slab}`, renderingmethod: method }),
    };
    const [group, { count, step }] = [{ info, slices: true }, this.#steps(away)];
    /** @type {Frame[]} */
    const frames = Array.from({ length: count }, (_, index) => {
      const position = plus(volume.middle, away, (index - (count - 1) / 2) * step);
      /** @type {Frame["render"]} */
      const render = ({ center, ...query }, signal) => {
        const [x, y] = center.split(",").map(Number);
        const lookAt = plus(
          plus(position, right, (x - columns / 2) * pixel),
          down,
          (y - rows / 2) * pixel,
        );
        const camera = {
          viewpointlookat: commaSeparated(lookAt),
          viewpointposition: commaSeparated(plus(lookAt, away, -1000)),
        };
        return this.cut({ ...query, ...shared, ...camera }, signal);
      };
      return {
        render,
        describe: async () => info,
        info,
        group,
        key: `${plane} ${index}`,
        instance: `${index}`,
        about: this.sample.about,
        position,
        orientation: [...right, ...down],
      };
    });
    const upright = Math.abs(dot(away, cross(UPRIGHT[n][0], UPRIGHT[n][1]))) > 0.9999;
    const name = joined(
      [
        upright ? NAMES[n] : "Oblique",
        state.slab && `${METHODS[method]} of ${brief(state.slab)} mm`,
      ],
      " · ",
    );
    const titles = n ? [name] : [...slices.titles, name];
    return {
      ...slices,
      frames,
      start: Math.ceil(count / 2),
      titles,
      reach: state.slab ? 16 : 48,
      planes: this,
    };
  }
}
