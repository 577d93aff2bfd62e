/** The viewports: which of them are open, what each holds, and which one the tools act on. */

import { explain, find } from "../dom.js";
import { Linkage } from "../model/linkage.js";
import { changeView, onChange, state } from "../model/state.js";
import { kernelNamed } from "../panels/kernels.js";
import { Link } from "../prefetcher.js";
import { Pane } from "./pane.js";
import { Viewport } from "./viewport.js";

/** @import { Stack } from "../model/stack.js" */

export class Stage extends EventTarget {
  /** @type {import("../panels/kernels.js").Kernel[]} */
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

  get planes() {
    return this.stacks[0]?.planes;
  }

  get #layout() {
    if (this.planes) return "planes";
    if (state.compare) return "compare";
    return this.#openings[1] ? "beside" : "one";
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
   * @param {(progress: (text: string) => boolean) => Promise<Stack>} read
   */
  async open(slot, read) {
    this.close(slot);
    const [opening, { pane }] = [{}, this.viewports[slot]];
    this.#openings[slot] = opening;
    const current = () => this.#openings[slot] === opening;
    pane.showMessage("Loading…");
    try {
      const stack = await read((text) => {
        if (current()) pane.showMessage("Loading…", text);
        return current();
      });
      if (!current()) return;
      this.stacks[slot] = stack;
      this.linkage.opened(state.views[slot].frame ? 1 : slot);
      for (const n of stack.planes ? state.views.keys() : [slot]) {
        const { start, frames } = stack.planes?.stack(n) ?? stack;
        const wanted = Math.round(state.views[n].frame) || start;
        changeView(n, { frame: Math.min(Math.max(wanted, 1), frames.length) });
      }
    } catch (error) {
      if (current())
        pane.showMessage("This cannot be opened", explain(error), () => this.open(slot, read));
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
    const layout = this.#layout;
    const count = { one: 1, compare: 2, beside: 2, planes: 3 }[layout];
    const open = this.viewports.slice(0, count);
    if (!open.includes(this.active)) [this.active] = open;
    find("#stage", HTMLElement).dataset.layout = layout;
    for (const [n, viewport] of this.viewports.entries()) {
      const slot = layout === "compare" ? 0 : n;
      if (viewport.stack && (n >= count || viewport.slot !== slot)) viewport.clear();
      viewport.pane.element.hidden = n >= count;
      viewport.pane.element.classList.toggle("active", viewport === this.active);
      viewport.slot = slot;
      viewport.stack = n < count ? (this.planes?.stack(n) ?? this.stacks[slot]) : undefined;
    }
    this.linkage.follow(this.viewports.slice(0, 2), this.active, layout === "beside");
    for (const [n, viewport] of open.entries()) {
      const name = n && layout === "compare" ? state.compare : state.kernel;
      if (viewport.stack) viewport.draw(kernelNamed(this.kernels, name));
    }
  }
}
