/** What a reader can do to the view. The mouse, the keys and the buttons all come here. */

import { centerOf, onGrid, spell, toSource, zoomOf } from "./geometry.js";
import { change, state, UNCHANGED } from "./state.js";

/** @import { Point } from "./geometry.js" */

const USUAL_FRAME_MS = 50;

export class Actions {
  playing = false;
  tool = "window";

  /** @param {import("./stage.js").Stage} stage */
  constructor(stage) {
    this.stage = stage;
  }

  get zoom() {
    return zoomOf(state, this.stage.scene);
  }

  get length() {
    return this.stage.stack?.frames.length ?? 0;
  }

  /** @param {number} steps */
  scroll(steps) {
    if (this.length) change({ frame: Math.min(Math.max(state.frame + steps, 1), this.length) });
  }

  /**
   * The source point under `about` stays there.
   * @param {number} wanted
   * @param {Point} about
   */
  zoomTo(wanted, about = [0, 0]) {
    const { scene } = this.stage;
    const zoom = onGrid(wanted);
    const [before, after] = [state, { ...state, zoom }].map((own) => toSource(own, scene, about));
    change({
      zoom,
      center: spell(centerOf(state, scene).map((at, n) => at + before[n] - after[n])),
    });
  }

  /** @param {Point} move */
  pan(move) {
    const { scene } = this.stage;
    const moved = toSource(state, scene, move);
    change({ center: spell(centerOf(state, scene).map((at, n) => at - moved[n])) });
  }

  /**
   * Right widens and down darkens, each in proportion to the width, so any units feel alike.
   * @param {Point} move In CSS pixels.
   */
  window([right, down]) {
    const own = (this.stage.frame?.info ?? this.stage.info)?.default_window;
    if (!own) return;
    const [center, width, kind] = (
      state.window || `${own.center},${own.width},${own.function}`
    ).split(",");
    const numbers = [
      +center + (down * +width) / 300,
      Math.max(+width * Math.exp(right / 200), 1e-9),
    ];
    change({
      window: [...numbers.map((number) => +number.toPrecision(7)), kind ?? "linear"].join(","),
    });
  }

  /** The buttons and keys that take no argument. @type {Record<string, () => void>} */
  simple = {
    zoomIn: () => this.zoomTo(this.zoom + 0.01),
    zoomOut: () => this.zoomTo(this.zoom - 0.01),
    invert: () => change({ invert: !state.invert }),
    rotate: () => change({ rotate: (state.rotate + 90) % 360 }),
    // The service flips before it rotates. On the screen, left and right must always swap.
    flip: () => change({ flip: !state.flip, rotate: (360 - state.rotate) % 360 }),
    reset: () => change(UNCHANGED),
    lossless: () => change({ lossless: !state.lossless }),
    compare: () => {
      const other = this.stage.kernel(state.kernel).name === "nearest" ? "h2" : "nearest";
      change({ compare: state.compare ? "" : other });
    },
    play: () => {
      this.playing = !this.playing && this.length > 1;
      cancelAnimationFrame(this.#ticking);
      if (this.playing) this.#tick(this.stage.stack, performance.now());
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
      if (this.stage.stack !== stack) return this.simple.play();
      if (now < due || this.stage.busy) return this.#tick(stack, due);
      change({ frame: (state.frame % this.length) + 1 });
      this.#tick(stack, Math.max(due + (this.stage.info?.frame_time ?? USUAL_FRAME_MS), now));
    });
  }
}
