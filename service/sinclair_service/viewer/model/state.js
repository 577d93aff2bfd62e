/** One value says what is shown. Actions give the next; the page and the link are drawn from it. */

import { geometryOf } from "./stack.js";

/** @import { Point, Scene } from "./geometry.js" */
/** @import { About } from "./patient.js" */
/** @import { Frame, Stack } from "./stack.js" */
/**
 * @typedef {object} Look How a pane's pictures are drawn.
 * @property {number} zoom Device pixels per source pixel; 0 fits the frame.
 * @property {string} center "x,y", or empty for the middle.
 * @property {Point} [centerSize] The size of the frame on which the centre was chosen.
 * @property {string} window As the service takes it, or empty for the file's.
 * @property {number} voi The file's VOI LUT, if there is no window.
 * @property {number} rotate
 * @property {boolean} flip
 * @property {boolean} invert
 *
 * @typedef {object} Content What a pane holds.
 * @property {string} study
 * @property {string} series
 * @property {string} patient The ID that it was chosen under, if its study holds two patients.
 * @property {string} presentation A presentation state, as "series/instance", or empty.
 * @property {string} image The one to start at once the stack has been read, if any.
 * @property {number} opening Names the latest reading of its stack; 0 if the pane is empty.
 * @property {Stack} [stack]
 * @property {string} progress How far that has come.
 * @property {string} problem Why it has no stack, if the reading failed.
 * @property {About[]} [replaces] Who was on the screen when it was opened in their place.
 * @property {number} frame The place that is asked for, from 1; 0 until the stack has been read.
 * @property {boolean} stepped Whether the frames on the way there must all be shown.
 * @property {number} shown The place whose picture is on the screen, or 0.
 * @property {Look} [asStored] The look to return to from a presentation state.
 *
 * @typedef {Look & Content} View
 *
 * @typedef {object} State
 * @property {View[]} views
 * @property {number} panes How many of the views are on the screen: 1, 2 or 4.
 * @property {number} active The pane that the tools act on.
 * @property {number} lead The pane that the others scroll with.
 * @property {boolean} apart Whether each series scrolls by itself.
 * @property {import("./linkage.js").Match[]} matches
 * @property {import("./marks.js").Mark[]} marks
 * @property {boolean} playing
 * @property {boolean} lossless
 * @property {string} kernel Empty for the service's default.
 * @property {string} compare The second kernel, or empty.
 * @property {number} volume Which of the series' volumes is in three planes, from 1; or `ITS_VOLUME`.
 * @property {import("./planes.js").Planes} [planes] Once that volume has been loaded.
 * @property {string} axes The planes' directions to the right and down, or empty if they are upright.
 * @property {number} slab Their thickness in millimetres.
 * @property {string} method How a slab is projected.
 * @property {string} tool
 * @property {Screen} screen
 * @property {number} openings How many there have been.
 *
 * @typedef {object} Screen
 * @property {Point[]} viewports Each pane's size in device pixels.
 * @property {number} ratio Device pixels for each CSS pixel.
 * @property {string} usualTool
 */

/** The volume that holds the first view's image. */
export const ITS_VOLUME = -1;
export const SLOTS = [0, 1, 2, 3];

/** @type {Look} */
export const UNCHANGED = {
  zoom: 0,
  center: "",
  centerSize: undefined,
  window: "",
  voi: 0,
  rotate: 0,
  flip: false,
  invert: false,
};
/** @type {View} */
export const EMPTY = {
  ...{ study: "", series: "", patient: "", presentation: "", image: "" },
  ...{ opening: 0, progress: "", problem: "", frame: 0, stepped: false, shown: 0 },
  ...UNCHANGED,
};
export const NO_VOLUME = { volume: 0, planes: undefined, axes: "", slab: 0, method: "" };

/** @type {(screen: Screen) => State} */
export const initialState = (screen) => ({
  ...{ views: SLOTS.map(() => EMPTY), panes: 1, active: 0, lead: 0, apart: false },
  ...{ matches: [], marks: [], playing: false, lossless: false, kernel: "", compare: "" },
  ...NO_VOLUME,
  tool: screen.usualTool,
  screen,
  openings: 0,
});

/** @param {State} state */
export function layoutOf({ planes, volume, compare, panes }) {
  if (volume) return planes ? "planes" : "one";
  if (compare) return "compare";
  return panes === 4 ? "four" : panes === 2 ? "beside" : "one";
}

/** @type {(state: State) => number[]} The view that each pane on the screen shows. */
export const slotsOf = (state) =>
  ({ one: [0], compare: [0, 0], beside: [0, 1], planes: [0, 1, 2], four: SLOTS })[layoutOf(state)];

/** @type {(view: View) => boolean} */
export const isBeingRead = ({ opening, stack, problem }) => Boolean(opening) && !stack && !problem;

/** @type {(state: State) => number} */
export const activeSlot = (state) => slotsOf(state)[state.active] ?? 0;

/** @type {(state: State, slot: number) => Stack | undefined} */
export function stackOf(state, slot) {
  if (!state.volume) return state.views[slot].stack;
  return slot < 3 ? state.planes?.stack(state, slot) : undefined;
}

/** @type {(state: State, slot: number) => Frame | undefined} The one that is asked for. */
export const frameOf = (state, slot) => stackOf(state, slot)?.frames[state.views[slot].frame - 1];

/** @type {(state: State, slot: number) => Frame | undefined} The one that is on the screen. */
export const shownFrameOf = (state, slot) =>
  stackOf(state, slot)?.frames[state.views[slot].shown - 1];

/** @type {(state: State, slot: number) => import("./stack.js").Info | undefined} As far as known. */
export function infoIn(state, slot) {
  const frames = [frameOf(state, slot), shownFrameOf(state, slot)];
  return frames.map((frame) => frame && geometryOf(frame)).find(Boolean);
}

/** @type {(state: State, slot: number) => Scene} */
export const sceneIn = (state, slot) => sceneOf(infoIn(state, slot), state.screen.viewports[slot]);

/** @type {(info: import("./stack.js").Info | undefined, viewport: Point) => Scene} */
export const sceneOf = (info, viewport) => ({
  size: [info?.columns ?? 1, info?.rows ?? 1],
  aspect: info?.pixel_aspect ?? 1,
  viewport,
});

/** @type {(state: State, slot: number, changes: Partial<View>) => State} */
export function withView(state, slot, changes) {
  const jumped = "frame" in changes && { stepped: false };
  const view = { ...state.views[slot], ...jumped, ...changes };
  return { ...state, views: state.views.with(slot, view) };
}

/**
 * Whose pictures are on the screen, the active pane's first.
 * @param {State} state
 */
export function patientsShown(state) {
  const shown = slotsOf(state).flatMap((slot, pane) => {
    const frame = shownFrameOf(state, slot) ?? frameOf(state, slot);
    return frame ? [{ pane, about: frame.about, laterality: frame.info?.laterality ?? "" }] : [];
  });
  return shown.toSorted((a, b) => +(b.pane === state.active) - +(a.pane === state.active));
}
