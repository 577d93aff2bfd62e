/** Keeps one pane showing what its view asks for: at full quality, and with no slice left out. */

import { explain } from "../dom.js";
import { alignedCenter, zoomOf } from "../model/geometry.js";
import { describe, infoOf } from "../model/stack.js";
import { changeView, state } from "../model/state.js";
import { Prefetcher } from "../prefetcher.js";
import { Latest } from "./latest.js";

/** @import { Scene } from "../model/geometry.js" */
/** @import { Kernel } from "../panels/kernels.js" */
/** @import { Frame, Stack } from "../model/stack.js" */
/** @import { View } from "../model/state.js" */
/**
 * @typedef {object} Picture A reply, with all that was asked for it.
 * @property {Blob} blob
 * @property {Headers} headers
 * @property {number} milliseconds
 * @property {Stack} stack
 * @property {Frame} frame
 * @property {View} view With the very zoom and centre.
 * @property {Scene} scene
 * @property {Kernel} kernel
 */

const SETTLED_MS = 120;
const SLOW_MS = 400;
const FAR_BEHIND = 4;

export class Viewport {
  slot = 0;
  /** @type {Stack | undefined} */
  stack;
  /** @type {Picture | undefined} */
  shown;
  /** @type {((index: number) => boolean) | undefined} The frames that another viewport leads to. */
  needs;
  /** Called when what is shown, or what is known or loaded, has changed. */
  onchange = () => {};
  #loads = new Latest();
  #asked = "";
  /** The last frame that was shown or failed, and one that is to be shown without steps to it. */
  #reached = 0;
  #jump = 0;
  #slow = false;
  #timers = { settle: 0, slow: 0 };

  /**
   * @param {import("./pane.js").Pane} pane
   * @param {import("../prefetcher.js").Link} link
   */
  constructor(pane, link) {
    this.pane = pane;
    /** @type {Prefetcher<Picture>} */
    this.prefetcher = new Prefetcher({ link });
    this.prefetcher.onchange = () => this.onchange();
  }

  get view() {
    return state.views[this.slot];
  }

  get frame() {
    return this.stack?.frames[this.view.frame - 1];
  }

  get info() {
    return this.frame?.info ?? this.frame?.group.info ?? this.shown?.frame.group.info;
  }

  get scene() {
    return sceneOf(this.info, this.pane.viewport);
  }

  get busy() {
    return this.#loads.busy;
  }

  clear() {
    this.#loads.cancel();
    this.prefetcher.open();
    [this.stack, this.shown, this.#asked, this.#reached] = [undefined, undefined, "", 0];
    this.pane.empty();
    this.#watchForDelay();
  }

  /** @param {Kernel} kernel */
  draw(kernel) {
    const { stack, view } = this;
    const { viewport } = this.pane;
    if (!stack || !this.frame || !Math.min(...viewport)) return;
    const { frame, stepped, ...look } = view;
    const key = JSON.stringify([stack.key, look, viewport, kernel.name, state.lossless]);
    const accept = state.lossless ? "image/png" : "image/jpeg";
    this.prefetcher.open({
      key,
      count: stack.frames.length,
      reach: stack.reach,
      needs: this.needs,
      load: (index, signal) =>
        load(stack, { ...view, frame: index + 1 }, viewport, kernel, accept, signal),
    });
    const number = this.#next();
    if (this.#asked !== `${number} ${key}`) this.#fetch(number, `${number} ${key}`);
    this.#showDelay();
  }

  relabel() {
    if (this.shown) this.pane.label(this.shown);
  }

  /** Steps are taken one by one, however far the reader is ahead of the network. */
  #next() {
    const { frame, stepped } = this.view;
    if (!stepped || !this.#reached) this.#jump = frame;
    if (this.#jump === this.#reached) this.#jump = 0;
    return this.#jump || this.#reached + Math.sign(frame - this.#reached);
  }

  /**
   * @param {number} number
   * @param {string} asked
   */
  #fetch(number, asked) {
    this.#asked = asked;
    if (!this.busy) this.#watchForDelay();
    this.#loads.run(
      async (signal) => {
        const picture = await this.prefetcher.get(number - 1, signal);
        const bitmap = await createImageBitmap(picture.blob);
        await new Promise(requestAnimationFrame); // so that each has a turn on the screen
        return { picture, bitmap };
      },
      ({ picture, bitmap }) => {
        this.shown = picture;
        this.pane.show(picture, bitmap);
        this.#arrived(number);
        this.#timers.settle = setTimeout(() => this.#describe(picture), SETTLED_MS);
      },
      (error) => {
        this.shown = undefined;
        this.pane.empty();
        this.pane.showMessage(`Frame ${number} cannot be shown`, explain(error), () => {
          this.#asked = "";
          this.onchange();
        });
        // The steps end here, so that the reader sees what went wrong.
        if (this.view.stepped) changeView(this.slot, { frame: number });
        this.#arrived(number);
      },
    );
  }

  /** @param {number} number */
  #arrived(number) {
    this.#reached = number;
    clearTimeout(this.#timers.settle);
    this.#watchForDelay();
    this.onchange();
  }

  #watchForDelay() {
    this.#slow = false;
    this.#showDelay();
    clearTimeout(this.#timers.slow);
    this.#timers.slow = setTimeout(() => {
      this.#slow = this.busy;
      this.#showDelay();
    }, SLOW_MS);
  }

  #showDelay() {
    const { frame, stepped } = this.view;
    const behind = stepped && this.shown && !this.#jump ? Math.abs(frame - this.#reached) : 0;
    const cause = this.prefetcher.has(frame - 1) ? "Catching up" : "The network cannot keep up";
    const far = behind >= FAR_BEHIND || (this.#slow && behind > 1);
    this.pane.showDelay(far ? `${cause}: ${behind} slices behind` : this.#slow ? "Loading…" : "");
  }

  /** @param {Picture} picture */
  async #describe({ frame }) {
    if (frame.info) return;
    await describe(frame).catch(() => {}); // the labels then go on saying only what they know
    this.relabel();
    this.onchange();
  }
}

/** @type {(info: import("../model/stack.js").Info | undefined, viewport: Scene["viewport"]) => Scene} */
const sceneOf = (info, viewport) => ({
  size: [info?.columns ?? 1, info?.rows ?? 1],
  aspect: info?.pixel_aspect ?? 1,
  viewport,
});

/**
 * @param {Stack} stack
 * @param {View} wanted
 * @param {Scene["viewport"]} viewport
 * @param {Kernel} kernel
 * @param {string} accept
 * @param {AbortSignal} signal
 * @returns {Promise<Picture>}
 */
async function load(stack, wanted, viewport, kernel, accept, signal) {
  const frame = stack.frames[wanted.frame - 1];
  const scene = sceneOf(
    frame.info ?? frame.group.info ?? (await describe(frame, signal)),
    viewport,
  );
  const view = { ...wanted, zoom: zoomOf(wanted, scene), center: alignedCenter(wanted, scene) };
  const query = {
    zoom: `${view.zoom}`,
    viewport: viewport.join(","),
    center: view.center,
    kernel: kernel.name,
    accept,
    ...(view.window ? { window: view.window } : view.voi && { voi: `${view.voi}` }),
    ...(view.rotate && { rotate: `${view.rotate}` }),
    ...(view.flip && { flip: "horizontal" }),
    ...(view.invert && { invert: "true" }),
  };
  const start = performance.now();
  const [reply] = await Promise.all([
    frame.render(query, signal),
    infoOf(frame) ?? describe(frame, signal),
  ]);
  const [blob, { headers }] = [await reply.blob(), reply];
  const milliseconds = performance.now() - start;
  return { blob, headers, milliseconds, stack, frame, view, scene, kernel };
}
