/** Three planes through a series' volume, at right angles to each other, each as a stack. */

import { pathOf, request } from "../network/api.js";
import { readSeries } from "../network/series.js";
import { commaSeparated } from "./geometry.js";
import { brief, joined } from "./labels.js";
import { describe, newKey } from "./stack.js";
import { state } from "./state.js";
import { cross, dot, lettersFor, normalOf, plus } from "./vectors.js";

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
const POLL_MS = 250;
const MAX_FRAMES = 8000;

/**
 * Waits until the service has loaded the volume.
 * @param {string} study
 * @param {string} series
 * @param {(text: string) => boolean} progress False once nobody is waiting.
 */
export async function readPlanes(study, series, progress) {
  const path = pathOf(study, series);
  /** @type {() => Promise<Volume[]>} */
  const list = async () => (await (await request(`${path}/volume`)).json()).volumes;
  const [volumes, slices] = await Promise.all([list(), readSeries(study, series)]);
  const index = Math.min(Math.max(Math.round(state.volume), 1), volumes.length) - 1;
  const reference = volumes.length ? { volumeinputreference: volumes[index].reference } : undefined;
  const leaving = new AbortController();
  const first = request(`${path}/renderedmpr`, { ...reference, viewport: "8,8" }, leaving);
  const pause = () => new Promise((done) => setTimeout(done, POLL_MS));
  while (!(await Promise.race([first, pause()]))) {
    const share = (await list())[index]?.loaded ?? 0;
    if (!progress(`The volume is ${Math.floor(100 * share)}% loaded`)) leaving.abort();
  }
  const info = await describe(slices.frames[slices.start - 1]);
  return new Planes(path, volumes, index, slices, info).stack(0);
}

export class Planes {
  #key = newKey();
  /** @type {Stack[]} */
  #stacks = [];

  /**
   * @param {string} path
   * @param {Volume[]} volumes
   * @param {number} index
   * @param {Stack} slices
   * @param {Info} info
   */
  constructor(path, volumes, index, slices, info) {
    this.path = path;
    this.volumes = volumes;
    this.volume = volumes[index];
    this.slices = slices;
    this.info = info;
    this.pixel = Math.min(...this.volume.pixel_spacing);
  }

  /** For each plane: right, down, and away from the reader. */
  axes(listed = state.axes) {
    const numbers = listed.split(",").map(Number);
    const given = numbers.length === 18 && numbers.every(Number.isFinite);
    return UPRIGHT.map((upright, n) => {
      const [right, down] = given
        ? [0, 3].map((at) => numbers.slice(6 * n + at, 6 * n + at + 3))
        : upright;
      return [right, down, cross(right, down)];
    });
  }

  /** The point in which the three planes meet. */
  get focus() {
    return this.axes().reduce(
      (point, [, , away], n) => plus(point, away, this.#offset(away, state.views[n].frame)),
      this.volume.middle,
    );
  }

  /** @type {(away: Vector, point: Vector) => number} The frame that is nearest to a point. */
  frameAt(away, point) {
    const { step, count } = this.#steps(away);
    const frame = dot(plus(point, this.volume.middle, -1), away) / step + (count + 1) / 2;
    return Math.min(Math.max(Math.round(frame), 1), count);
  }

  /** @param {number} n */
  stack(n) {
    const axes = this.axes()[n];
    const key = JSON.stringify([this.#key, axes, state.slab, state.slab && state.method]);
    if (this.#stacks[n]?.key !== key) this.#stacks[n] = this.#stack(n, axes, key);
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

  /** @type {(n: number, axes: Vector[], key: string) => Stack} */
  #stack(n, [right, down, away], key) {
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
      ...{ columns, rows, pixel_aspect: 1, pixel_spacing: [pixel, pixel], frame_time: null },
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
        return request(`${this.path}/renderedmpr`, { ...query, ...shared, ...camera }, { signal });
      };
      const { patientLines } = slices.frames[slices.start - 1];
      return {
        render,
        describe: async () => info,
        info,
        group,
        patientLines,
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
      key,
      frames,
      start: Math.ceil(count / 2),
      titles,
      reach: state.slab ? 16 : 48,
      planes: this,
    };
  }
}
