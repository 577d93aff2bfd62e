/** The viewports: which of them are open, what each holds, and which one the tools act on. */

import { explain, find } from "./dom.js";
import { kernelNamed } from "./kernels.js";
import { Linkage } from "./linkage.js";
import { Pane } from "./pane.js";
import { Link } from "./prefetcher.js";
import { changeView, onChange, state } from "./state.js";
import { Viewport } from "./viewport.js";

/** @import { Stack } from "./stack.js" */

export class Stage extends EventTarget {
  /** @type {import("./kernels.js").Kernel[]} */
  kernels = [];
  /** @type {(Stack | undefined)[]} One for each view. */
  stacks = [];
  /** @type {unknown[]} For each view, a token of its latest opening; none if it is closed. */
  #openings = [];
  #waiting = { draw: false, update: 0 };

  constructor() {
    super();
    const link = new Link();
    this.viewports = state.views.map((_, n) => {
      const viewport = new Viewport(new Pane(n, () => this.#schedule()), link);
      viewport.onchange = () => this.#schedule();
      return viewport;
    });
    /** @type {Viewport} */
    this.active = this.viewports[0];
    this.linkage = new Linkage(() => this.#schedule());
    onChange(() => this.#schedule());
    this.#draw();
  }

  get beside() {
    return Boolean(this.#openings[1]) && !state.compare;
  }

  /** @param {Viewport} viewport */
  activate(viewport) {
    if (viewport === this.active) return;
    this.active = viewport;
    this.#schedule();
  }

  /** @param {number} slot */
  close(slot) {
    [this.stacks[slot], this.#openings[slot]] = [undefined, undefined];
    for (const viewport of this.viewports) if (viewport.slot === slot) viewport.clear();
    this.#schedule();
  }

  /**
   * @param {number} slot
   * @param {(progress: (text: string) => void) => Promise<Stack>} read
   */
  async open(slot, read) {
    this.close(slot);
    const [own, { pane }] = [{}, this.viewports[slot]];
    this.#openings[slot] = own;
    const current = () => this.#openings[slot] === own;
    pane.say("Loading…");
    try {
      const stack = await read((text) => current() && pane.say("Loading…", text));
      if (!current()) return;
      this.stacks[slot] = stack;
      const wanted = Math.round(state.views[slot].frame) || stack.start;
      this.linkage.opened(state.views[slot].frame ? 1 : slot);
      changeView(slot, { frame: Math.min(Math.max(wanted, 1), stack.frames.length) });
    } catch (error) {
      if (current()) pane.say("This cannot be opened", explain(error), () => this.open(slot, read));
    }
  }

  /** Pictures are asked for at once. The controls can wait for the next frame. */
  #schedule() {
    if (!this.#waiting.draw) queueMicrotask(() => this.#draw());
    this.#waiting.draw = true;
    this.#waiting.update ||= requestAnimationFrame(() => {
      this.#waiting.update = 0;
      this.dispatchEvent(new Event("update"));
    });
  }

  #draw() {
    this.#waiting.draw = false;
    const count = state.compare || this.beside ? 2 : 1;
    const open = this.viewports.slice(0, count);
    if (!open.includes(this.active)) [this.active] = open;
    find("#stage", HTMLElement).dataset.layout = state.compare
      ? "compare"
      : this.beside
        ? "beside"
        : "one";
    for (const [n, viewport] of this.viewports.entries()) {
      const slot = state.compare ? 0 : n;
      if (viewport.stack && (n >= count || viewport.slot !== slot)) viewport.clear();
      viewport.pane.element.hidden = n >= count;
      viewport.pane.element.classList.toggle("active", viewport === this.active);
      viewport.slot = slot;
      viewport.stack = n < count ? this.stacks[slot] : undefined;
    }
    this.linkage.follow(this.viewports.slice(0, 2), this.active, this.beside);
    for (const [n, viewport] of open.entries()) {
      const name = n && state.compare ? state.compare : state.kernel;
      if (viewport.stack) viewport.draw(kernelNamed(this.kernels, name));
    }
  }
}
