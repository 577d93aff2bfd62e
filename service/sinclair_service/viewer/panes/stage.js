/** The panes: each reads the stack that its view names, and shows it. */

import { explain, find, update } from "../dom.js";
import { follow, linkageOf, stopsOf } from "../model/linkage.js";
import { failed, opened, planesOpened, progressed, reopen } from "../model/opening.js";
import { orderOf } from "../model/picture.js";
import { isBeingRead, layoutOf, SLOTS, slotsOf, stackOf } from "../model/state.js";
import { readView } from "../network/presentations.js";
import { readPlanes } from "../network/volumes.js";
import { kernelNamed } from "../panels/kernels.js";
import { Link } from "../prefetcher.js";
import { dispatch, onChange, onRefresh, state } from "../store.js";
import { drawCrosshair } from "./crosshair.js";
import { Pane } from "./pane.js";
import { Viewport } from "./viewport.js";

/** @import { Kernel } from "../panels/kernels.js" */

export class Stage {
  /** @type {Kernel[]} */
  kernels = [];
  /** @type {Map<number, AbortController>} By their openings. */
  #readings = new Map();
  /** @type {WeakSet<object>} */
  #located = new WeakSet();

  constructor() {
    const link = new Link();
    const kernelOf = (/** @type {string} */ name) => kernelNamed(this.kernels, name);
    this.viewports = SLOTS.map((n) => new Viewport(n, new Pane(n, kernelOf), link));
    this.#arrange();
  }

  get active() {
    return this.viewports[state.active];
  }

  /** @param {Kernel[]} kernels */
  start(kernels) {
    this.kernels = kernels;
    onChange(() => this.#draw());
    onRefresh(() => this.#annotate());
  }

  #arrange() {
    const { dataset } = find("#stage", HTMLElement);
    if (dataset.layout !== layoutOf(state)) dataset.layout = layoutOf(state);
    for (const [n, { pane }] of this.viewports.entries()) {
      update(pane.element, { hidden: n >= slotsOf(state).length });
      pane.element.classList.toggle("active", n === state.active);
    }
  }

  #draw() {
    this.#arrange();
    for (const [opening, leaving] of this.#readings) {
      if (state.views.some((view) => view.opening === opening && isBeingRead(view))) continue;
      leaving.abort();
      this.#readings.delete(opening);
    }
    // One that names no study is of dropped files, which their drop reads.
    for (const view of state.views.filter(isBeingRead))
      if ((view.study || view.image) && !this.#readings.has(view.opening)) this.#read(view);
    for (const [n, viewport] of this.viewports.entries()) {
      const slot = slotsOf(state)[n];
      if (slot === undefined || !stackOf(state, slot)) {
        viewport.clear();
        if (slot !== undefined) this.#explain(viewport.pane, slot);
        continue;
      }
      const order = orderOf(state, n, (name) => kernelNamed(this.kernels, name).name);
      if (order) viewport.draw(order, slot, this.#needs(slot));
      if (state.panes > 1) this.#locate(state.views[slot].stack);
    }
  }

  /** @param {import("../model/state.js").View} view */
  async #read(view) {
    const [{ opening }, leaving] = [view, new AbortController()];
    this.#readings.set(opening, leaving);
    const progress = (/** @type {string} */ text) => dispatch(progressed, opening, text);
    try {
      if (state.volume)
        dispatch(
          planesOpened,
          opening,
          await readPlanes(view, state.volume, progress, leaving.signal),
        );
      else dispatch(opened, opening, await readView(view));
    } catch (error) {
      dispatch(failed, opening, explain(error));
    }
  }

  /** @type {(pane: Pane, slot: number) => void} Why it has no picture. */
  #explain(pane, slot) {
    const { opening, progress, problem, study } = state.views[slot];
    const retry = study ? () => dispatch(reopen, slot) : undefined;
    if (problem) pane.showMessage("This cannot be opened", problem, retry);
    else if (opening) pane.showMessage("Loading…", progress);
    else pane.showMessage("Choose a series", "Pick one from the list, or drop DICOM files here.");
  }

  /** @type {(slot: number) => (index: number) => boolean} It is worked out only if a prefetch asks. */
  #needs(slot) {
    const asked = state;
    /** @type {{ stops: Set<number> | undefined } | undefined} */
    let known;
    return (index) => {
      known ??= { stops: stopsOf(asked, slot) };
      return known.stops?.has(index) ?? true;
    };
  }

  /** @param {import("../model/stack.js").Stack | undefined} stack Linking needs every frame's place. */
  #locate(stack) {
    if (!stack?.locate || this.#located.has(stack)) return;
    this.#located.add(stack);
    const again = () => dispatch((now) => follow({ ...now }));
    stack.locate().then(again, again);
  }

  #annotate() {
    for (const [n, slot] of slotsOf(state).entries()) {
      const viewport = this.viewports[n];
      viewport.pane.showLinkage(linkageOf(state, slot));
      drawCrosshair(viewport.pane.crosshair, viewport.shown, slot);
    }
  }
}
