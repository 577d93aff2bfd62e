/** What is shown. It lives in the URL's fragment, so a link shows what its sender saw. */

/**
 * @typedef {object} View What one viewport shows.
 * @property {string} study
 * @property {string} series
 * @property {string} presentation A presentation state, as "series/instance", or empty.
 * @property {number} frame Its place in the series, from 1; 0 until the series has been read.
 * @property {boolean} stepped Whether the frames on the way there must all be shown.
 * @property {number} zoom Device pixels per source pixel; 0 fits the frame.
 * @property {string} center "x,y", or empty for the middle.
 * @property {string} window As the service takes it, or empty for the file's.
 * @property {number} voi The file's VOI LUT, if there is no window.
 * @property {number} rotate
 * @property {boolean} flip
 * @property {boolean} invert
 *
 * @typedef {object} State
 * @property {View[]} views In a link, the keys of the others end in 2 and 3.
 * @property {boolean} lossless
 * @property {string} kernel Empty for the service's default.
 * @property {string} compare The second kernel, or empty.
 * @property {boolean} apart Whether two series scroll each by itself.
 * @property {number} volume Which of the series' volumes is shown in three planes, from 1.
 * @property {string} axes The planes' directions to the right and down, or empty if they are upright.
 * @property {number} slab Their thickness in millimetres.
 * @property {string} method How a slab is projected.
 */

export const UNCHANGED = {
  zoom: 0,
  center: "",
  window: "",
  voi: 0,
  rotate: 0,
  flip: false,
  invert: false,
};
/** @type {View} */
export const EMPTY = {
  study: "",
  series: "",
  presentation: "",
  frame: 0,
  stepped: false,
  ...UNCHANGED,
};
export const NO_VOLUME = { volume: 0, axes: "", slab: 0, method: "" };
const SHARED = { lossless: false, kernel: "", compare: "", apart: false, ...NO_VOLUME };
const ENDINGS = ["", "2", "3"];

/** @type {State} */
export let state = { ...SHARED, views: ENDINGS.map(() => EMPTY) };
/** @type {(() => void)[]} */
const listeners = [];
let saving = 0;
let known = "";

/** @param {() => void} listener */
export const onChange = (listener) => listeners.push(listener);

/** @param {Partial<State>} changes */
export function change(changes) {
  state = { ...state, ...changes };
  for (const listener of listeners) listener();
  clearTimeout(saving);
  saving = setTimeout(save, 150); // browsers limit how often the address may change
}

/**
 * @param {number} slot
 * @param {Partial<View>} changes
 */
export function changeView(slot, changes) {
  const jumped = "frame" in changes && { stepped: false };
  change({ views: state.views.with(slot, { ...state.views[slot], ...jumped, ...changes }) });
}

export function readLink() {
  known = location.hash;
  const fragment = new URLSearchParams(location.hash.slice(1));
  /** @type {<T extends object>(initials: T, ending: string) => T} */
  const read = (initials, ending) => {
    const entries = Object.entries(initials).map(([name, initial]) => {
      const value = fragment.get(name + ending) ?? "";
      if (typeof initial === "number") return [name, Number.isFinite(+value) ? +value : 0];
      return [name, typeof initial === "boolean" ? value === "true" : value];
    });
    return Object.fromEntries(entries);
  };
  change({ ...read(SHARED, ""), views: ENDINGS.map((ending) => read(EMPTY, ending)) });
}

function save() {
  if (location.hash !== known) return; // another link is about to be read
  const { views, ...shared } = state;
  const entries = views.flatMap(({ stepped, ...view }, n) =>
    Object.entries(view).map(([name, value]) => [name + ENDINGS[n], value]),
  );
  const given = [...entries, ...Object.entries(shared)].filter(([, value]) => value);
  history.replaceState(
    null,
    "",
    `#${new URLSearchParams(given.map((entry) => entry.map(String)))}`,
  );
  known = location.hash;
}
