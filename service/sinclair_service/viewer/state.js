/** The view. It lives in the URL's fragment, so a link shows what its sender saw. */

/**
 * @typedef {object} State
 * @property {string} study
 * @property {string} series
 * @property {number} frame Its place in the series, from 1; 0 until the series has been read.
 * @property {number} zoom Device pixels per source pixel; 0 fits the frame.
 * @property {string} center "x,y", or empty for the middle.
 * @property {string} window As the service takes it, or empty for the file's.
 * @property {number} rotate
 * @property {boolean} flip
 * @property {boolean} invert
 * @property {boolean} lossless
 * @property {string} kernel Empty for the service's default.
 * @property {string} compare The second kernel, or empty.
 */

export const UNCHANGED = { zoom: 0, center: "", window: "", rotate: 0, flip: false, invert: false };
/** @type {State} */
const INITIAL = {
  study: "",
  series: "",
  frame: 0,
  ...UNCHANGED,
  lossless: false,
  kernel: "",
  compare: "",
};

/** @type {State} */
export let state = INITIAL;
/** @type {(() => void)[]} */
const listeners = [];
let saving = 0;

/** @param {() => void} listener */
export const onChange = (listener) => listeners.push(listener);

/** @param {Partial<State>} changes */
export function change(changes) {
  state = { ...state, ...changes };
  for (const listener of listeners) listener();
  clearTimeout(saving);
  saving = setTimeout(save, 150); // browsers limit how often the address may change
}

export function readLink() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const entries = Object.entries(INITIAL).map(([name, initial]) => {
    const value = fragment.get(name) ?? "";
    if (typeof initial === "number") return [name, Number.isFinite(+value) ? +value : 0];
    return [name, typeof initial === "boolean" ? value === "true" : value];
  });
  change(Object.fromEntries(entries));
}

function save() {
  const given = Object.entries(state).filter(([, value]) => value);
  history.replaceState(null, "", `#${new URLSearchParams(given.map(([k, v]) => [k, `${v}`]))}`);
}
