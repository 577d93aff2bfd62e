/** Holds the model's present value. Every change is one of the model's actions. */

import { initialState, SLOTS } from "./model/state.js";

/** @import { State } from "./model/state.js" */

/** @type {State} */
export let state = initialState({
  viewports: SLOTS.map(() => [0, 0]),
  ratio: devicePixelRatio,
  usualTool: matchMedia("(pointer: coarse)").matches ? "scroll" : "window",
});
/** @type {Record<"soon" | "eachFrame", (() => void)[]>} */
const listeners = { soon: [], eachFrame: [] };
const waiting = { soon: false, eachFrame: false };

/** @param {() => void} listener It runs before the browser does anything else, so pictures are asked for at once. */
export const onChange = (listener) => listeners.soon.push(listener);

/** @param {() => void} listener It runs at most once for each refresh of the screen. */
export const onRefresh = (listener) => listeners.eachFrame.push(listener);

/**
 * @template {unknown[]} Arguments
 * @param {(state: State, ...rest: Arguments) => State} action
 * @param {Arguments} rest
 */
export function dispatch(action, ...rest) {
  const before = state;
  state = action(state, ...rest);
  if (state !== before) redraw();
}

/** Also for when more is known of a frame, or more pictures have been loaded. */
export function redraw() {
  for (const [when, schedule] of /** @type {const} */ ([
    ["soon", queueMicrotask],
    ["eachFrame", requestAnimationFrame],
  ])) {
    if (waiting[when]) continue;
    waiting[when] = true;
    schedule(() => {
      waiting[when] = false;
      for (const listener of listeners[when]) listener();
    });
  }
}
