/** The keyboard. */

import { find } from "../dom.js";
import { dragWindow, pan, SIMPLE, scroll } from "../model/actions.js";
import { clearMarks } from "../model/marks.js";
import { dispatch } from "../store.js";

const PAN = 40;
const WINDOW = 10;

/** @type {Record<string, [number, number]>} */
const ARROWS = { arrowup: [0, -1], arrowdown: [0, 1], arrowleft: [-1, 0], arrowright: [1, 0] };
/** @type {Record<string, typeof clearMarks>} */
const KEYS = {
  pageup: (state) => scroll(state, -10, false),
  pagedown: (state) => scroll(state, 10, false),
  home: (state) => scroll(state, -Infinity, false),
  end: (state) => scroll(state, Infinity, false),
  w: (state) => dragWindow(state, [0, -WINDOW]),
  s: (state) => dragWindow(state, [0, WINDOW]),
  a: (state) => dragWindow(state, [-WINDOW, 0]),
  d: (state) => dragWindow(state, [WINDOW, 0]),
  " ": SIMPLE.play,
  "+": SIMPLE.zoomIn,
  "=": SIMPLE.zoomIn,
  "-": SIMPLE.zoomOut,
  i: SIMPLE.invert,
  r: SIMPLE.rotate,
  f: SIMPLE.flip,
  0: SIMPLE.reset,
  c: SIMPLE.compare,
  l: SIMPLE.lossless,
  delete: clearMarks,
};

export function bindKeys() {
  addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    const controls = `select, dialog, input:not([type=range])${key === " " ? ", button, summary" : ""}`;
    const taken = event.target instanceof Element && event.target.closest(controls);
    if (taken || event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === "?") return find("#keys", HTMLDialogElement).showModal();
    const arrow = ARROWS[key];
    if (!arrow && !Object.hasOwn(KEYS, key)) return;
    event.preventDefault();
    if (!arrow) dispatch(KEYS[key]);
    else if (event.shiftKey) dispatch(pan, [arrow[0] * PAN, arrow[1] * PAN]);
    else dispatch(scroll, arrow[0] + arrow[1]);
  });
}
