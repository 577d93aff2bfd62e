/** What a reader can do to the active view. The mouse, the keys and the buttons all come here. */

import { centerOf, commaSeparated, onGrid, toSource, zoomOf } from "../model/geometry.js";
import { change, changeView, state, UNCHANGED } from "../model/state.js";
import { kernelNamed } from "../panels/kernels.js";

/** @import { Point } from "../model/geometry.js" */

const USUAL_FRAME_MS = 50;

export class Actions {
  playing = false;
  tool = matchMedia("(pointer: coarse)").matches ? "scroll" : "window";

  /** @param {import("../panes/stage.js").Stage} stage */
  constructor(stage) {
    this.stage = stage;
  }

  get viewport() {
    return this.stage.active;
  }

  get view() {
    return this.viewport.view;
  }

  /** @param {Partial<import("../model/state.js").View>} changes */
  change(changes) {
    changeView(this.viewport.slot, changes);
    const { window, voi, invert } = this.view;
    if (this.stage.planes)
      change({ views: state.views.map((view) => ({ ...view, window, voi, invert })) });
  }

  /** @param {string} tool */
  choose(tool) {
    this.tool = tool;
    change({});
  }

  get zoom() {
    return zoomOf(this.view, this.viewport.scene);
  }

  get length() {
    return this.viewport.stack?.frames.length ?? 0;
  }

  /**
   * @param {number} steps
   * @param {boolean} stepped Whether every frame on the way is to be shown.
   */
  scroll(steps, stepped = true) {
    const frame = Math.min(Math.max(this.view.frame + steps, 1), this.length);
    if (steps && this.length) this.change({ frame, stepped });
  }

  /**
   * The source point under `about` stays there.
   * @param {number} wanted
   * @param {Point} about
   */
  zoomTo(wanted, about = [0, 0]) {
    const { scene, view } = this.viewport;
    const zoom = onGrid(wanted);
    const [before, after] = [view, { ...view, zoom }].map((atZoom) =>
      toSource(atZoom, scene, about),
    );
    this.change({
      zoom,
      center: commaSeparated(centerOf(view, scene).map((at, n) => at + before[n] - after[n])),
    });
  }

  /** @param {Point} move */
  pan(move) {
    const { scene, view } = this.viewport;
    const moved = toSource(view, scene, move);
    this.change({ center: commaSeparated(centerOf(view, scene).map((at, n) => at - moved[n])) });
  }

  /**
   * Right widens and down darkens, each in proportion to the width, so any units feel alike.
   * @param {Point} move In CSS pixels.
   */
  window([right, down]) {
    const initial = this.viewport.info?.default_window;
    if (!initial) return;
    const [center, width, kind] = (
      this.view.window || `${initial.center},${initial.width},${initial.function}`
    ).split(",");
    const numbers = [
      +center + (down * +width) / 300,
      Math.max(+width * Math.exp(right / 200), 1e-9),
    ];
    this.change({
      window: [...numbers.map((number) => +number.toPrecision(7)), kind ?? "linear"].join(","),
    });
  }

  /** The buttons and keys that take no argument. @type {Record<string, () => void>} */
  simple = {
    zoomIn: () => this.zoomTo(this.zoom + 0.01),
    zoomOut: () => this.zoomTo(this.zoom - 0.01),
    invert: () => this.change({ invert: !this.view.invert }),
    rotate: () => this.change({ rotate: (this.view.rotate + 90) % 360 }),
    // The service flips before it rotates. On the screen, left and right must always swap.
    flip: () => this.change({ flip: !this.view.flip, rotate: (360 - this.view.rotate) % 360 }),
    reset: () => {
      const { planes } = this.stage;
      if (!planes) return this.change(UNCHANGED);
      const frames = planes.axes("").map(([, , away]) => planes.frameAt(away, planes.focus));
      const views = state.views.map((view, n) => ({
        ...view,
        ...UNCHANGED,
        frame: frames[n],
        stepped: false,
      }));
      change({ axes: "", views });
    },
    lossless: () => change({ lossless: !state.lossless }),
    compare: () => {
      const other =
        kernelNamed(this.stage.kernels, state.kernel).name === "nearest" ? "h2" : "nearest";
      change({ compare: state.compare ? "" : other });
    },
    link: () => change({ apart: !state.apart }),
    clear: () => {
      this.viewport.shown?.frame.marks?.splice(0);
      this.viewport.relabel();
    },
    play: () => {
      this.playing = !this.playing && this.length > 1;
      cancelAnimationFrame(this.#ticking);
      if (this.playing) this.#tick(this.viewport.stack, performance.now());
      change({});
    },
  };

  #ticking = 0;

  /**
   * Cine shows every frame: on a slow network it slows down, and skips none.
   * @param {unknown} stack
   * @param {number} due
   */
  #tick(stack, due) {
    this.#ticking = requestAnimationFrame((now) => {
      if (this.viewport.stack !== stack) return this.simple.play();
      if (now < due || this.viewport.busy) return this.#tick(stack, due);
      this.change({ frame: (this.view.frame % this.length) + 1 });
      this.#tick(stack, Math.max(due + (this.viewport.info?.frame_time ?? USUAL_FRAME_MS), now));
    });
  }
}
