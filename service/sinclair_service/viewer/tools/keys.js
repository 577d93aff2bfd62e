/** The keyboard. */

import { find } from "../dom.js";

const PAN = 40;
const WINDOW = 10;

/** @param {import("./actions.js").Actions} actions */
export function bindKeys(actions) {
  const { simple } = actions;
  /** @type {Record<string, [number, number]>} */
  const arrows = { arrowup: [0, -1], arrowdown: [0, 1], arrowleft: [-1, 0], arrowright: [1, 0] };
  /** @type {Record<string, () => void>} */
  const keys = {
    pageup: () => actions.scroll(-10, false),
    pagedown: () => actions.scroll(10, false),
    home: () => actions.scroll(-actions.length, false),
    end: () => actions.scroll(actions.length, false),
    w: () => actions.window([0, -WINDOW]),
    s: () => actions.window([0, WINDOW]),
    a: () => actions.window([-WINDOW, 0]),
    d: () => actions.window([WINDOW, 0]),
    " ": simple.play,
    "+": simple.zoomIn,
    "=": simple.zoomIn,
    "-": simple.zoomOut,
    i: simple.invert,
    r: simple.rotate,
    f: simple.flip,
    0: simple.reset,
    c: simple.compare,
    l: simple.lossless,
    delete: simple.clear,
    "?": () => find("#keys", HTMLDialogElement).showModal(),
  };
  addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    const controls = `select, dialog, input:not([type=range])${key === " " ? ", button, summary" : ""}`;
    const taken = event.target instanceof Element && event.target.closest(controls);
    if (taken || event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = arrows[key];
    if (!arrow && !Object.hasOwn(keys, key)) return;
    event.preventDefault();
    if (!arrow) keys[key]();
    else if (event.shiftKey) actions.pan([arrow[0] * PAN, arrow[1] * PAN]);
    else actions.scroll(arrow[0] + arrow[1]);
  });
}
