/**
 * The actions that change what the panes hold. A view with an `opening` and no stack asks to be
 * read, and `opened` or `failed` answers it. An answer to an earlier opening changes nothing.
 */

import { nearestInPhase } from "./linkage.js";
import { samePatient } from "./patient.js";
import {
  activeSlot,
  EMPTY,
  frameOf,
  ITS_VOLUME,
  isBeingRead,
  NO_VOLUME,
  SLOTS,
  UNCHANGED,
  withView,
} from "./state.js";

/** @import { About } from "./patient.js" */
/** @import { Planes } from "./planes.js" */
/** @import { Stack } from "./stack.js" */
/** @import { State, View } from "./state.js" */

/** @type {(a: About, b: About) => boolean} Files with no ID are one patient's only in one study. */
export const belongTogether = (a, b) =>
  samePatient(a.patient, b.patient) ||
  (a.study === b.study && JSON.stringify(a.patient) === JSON.stringify(b.patient));

/** @type {(view: View) => About[]} */
const aboutsIn = ({ stack, replaces }) =>
  stack ? [stack.frames[stack.start - 1].about] : (replaces ?? []);

/**
 * In the active pane, or beside it. Another patient's series replaces all, unless it goes beside.
 * @type {(state: State, content: Partial<View>, beside?: boolean) => State}
 */
export function open(before, content, beside = false) {
  const replaces = before.views.flatMap(aboutsIn);
  let state = before.volume ? leavePlanes(before) : before;
  let slot = activeSlot(state);
  if (beside && state.views.some((view) => view.opening)) {
    state = { ...state, panes: Math.max(state.panes, 2), compare: "" };
    const free = SLOTS.slice(0, state.panes).find((n) => !state.views[n].opening);
    slot = free ?? (slot + 1) % state.panes;
  }
  const { stack, ...named } = content;
  state = reopen(state, slot, { ...EMPTY, ...named, replaces: beside ? undefined : replaces });
  return stack ? opened(state, state.openings, stack) : state;
}

/** @type {(state: State, slot: number, view?: View) => State} The others keep their places. */
export function reopen(state, slot, view = state.views[slot]) {
  const opening = state.openings + 1;
  const other = state.views.findIndex(({ shown }, n) => shown && n !== slot);
  return {
    ...state,
    views: state.views.with(slot, {
      ...view,
      opening,
      stack: undefined,
      problem: "",
      progress: "",
      shown: 0,
    }),
    lead: state.lead === slot && other >= 0 ? other : state.lead,
    openings: opening,
    playing: false,
  };
}

/** @type {(state: State, opening: number, stack: Stack) => State} */
export function opened(state, opening, stack) {
  const slot = slotReading(state, opening);
  if (slot < 0) return state;
  const { image, frame, replaces, asStored } = state.views[slot];
  const named = stack.frames.findIndex((one) => one.image === image) + 1;
  if (image && !named && !asStored)
    return failed(state, opening, "The link names an image that is not in this series.");
  const wanted = (image && named) || Math.round(frame) || stack.start;
  const view = {
    ...state.views[slot],
    ...{ stack, study: stack.study ?? "", series: stack.series ?? "", replaces: undefined },
    ...{ frame: Math.min(Math.max(wanted, 1), stack.frames.length), image: "" },
    asStored: state.views[slot].presentation ? asStored : undefined,
  };
  const [about] = aboutsIn(view);
  const isNew = replaces?.length && !replaces.some((other) => belongTogether(about, other));
  return tidied(isNew ? alone(state, view) : withView(state, slot, view));
}

/** @type {(state: State, opening: number, problem: string) => State} */
export function failed(state, opening, problem) {
  const slot = slotReading(state, opening);
  if (slot < 0) return state;
  const view = { ...state.views[slot], problem, replaces: undefined };
  // Nothing says whose it is, so only the same study may stay beside it.
  const mayBeNew =
    state.views[slot].replaces?.every(({ study }) => study !== view.study) && !state.volume;
  return tidied(mayBeNew ? alone(state, view) : withView(state, slot, view));
}

/** @type {(state: State, opening: number, progress: string) => State} */
export function progressed(state, opening, progress) {
  const slot = slotReading(state, opening);
  return slot < 0 ? state : withView(state, slot, { progress });
}

/** @type {(state: State, opening: number) => number} Its pane may have moved, or have closed. */
const slotReading = ({ views }, opening) =>
  views.findIndex((view) => view.opening === opening && isBeingRead(view));

/** @type {(state: State, view: View) => State} */
const alone = (state, view) => ({
  ...state,
  ...{ panes: 1, active: 0, lead: 0, apart: false, matches: [] },
  views: SLOTS.map((n) => (n ? EMPTY : view)),
});

/** @type {(state: State) => State} Once all is read, it forgets the patients who have gone. */
export function tidied(state) {
  if (state.views.some(isBeingRead)) return state;
  const abouts = state.views.flatMap(({ stack }) => [
    ...new Set(stack?.frames.map((frame) => frame.about)),
  ]);
  const studies = new Set(abouts.map((about) => about.study));
  return {
    ...state,
    marks: state.marks.filter((mark) => abouts.some((about) => belongTogether(about, mark.about))),
    matches: state.matches.filter((match) => match.studies.some((study) => studies.has(study))),
  };
}

/** @type {(state: State, slot: number) => State} Of two panes, one is left. */
export function close(state, slot) {
  const emptied = { ...state, views: state.views.with(slot, EMPTY), playing: false };
  const left = emptied.views.findIndex((view) => view.opening);
  const [active, lead] = [state.active, state.lead].map((n) =>
    n === slot ? Math.max(left, 0) : n,
  );
  return arrange({ ...emptied, active, lead }, state.panes === 4 ? 4 : 1);
}

/** @type {(state: State, panes: number) => State} With fewer panes, the active series stays. */
export function arrange(before, panes) {
  const state = before.volume ? leavePlanes(before) : before;
  const active = activeSlot(state);
  const held = SLOTS.filter((n) => state.views[n].opening);
  const ranked = [...new Set([...held.filter((n) => n === active), ...held])];
  const kept = panes < state.panes ? ranked.slice(0, panes).sort() : SLOTS;
  const views = SLOTS.map((n) => {
    const view = state.views[kept[n]] ?? EMPTY;
    // In another pane, its picture is not on the screen yet.
    return kept[n] === n ? view : { ...view, shown: 0, stepped: false };
  });
  const free = views.findIndex((view, n) => n < panes && !view.opening);
  return tidied({
    ...{ ...state, views, panes, compare: "", playing: false },
    active: panes > state.panes && free >= 0 ? free : Math.max(kept.indexOf(active), 0),
    lead: Math.max(kept.indexOf(state.lead), 0),
  });
}

/**
 * It stays at its image if the state has that. With none, the earlier look returns.
 * @type {(state: State, slot: number, presentation: string) => State}
 */
export function present(state, slot, presentation) {
  const view = state.views[slot];
  if (!view.series || state.volume) return state;
  const { zoom, center, centerSize, window, voi, rotate, flip, invert } = view;
  const look = { zoom, center, centerSize, window, voi, rotate, flip, invert };
  const asStored = view.presentation ? (view.asStored ?? UNCHANGED) : look;
  return reopen(state, slot, {
    ...view,
    ...(presentation ? UNCHANGED : asStored),
    ...{ presentation, asStored, frame: 0, image: frameOf(state, slot)?.image ?? view.image },
  });
}

/** @type {(state: State, volume?: number) => State} By default, that of the active image. */
export function enterPlanes(state, volume = ITS_VOLUME) {
  const slot = state.volume ? 0 : activeSlot(state);
  const { study, series, window, invert } = state.views[slot];
  if (!series) return state;
  const image = volume === ITS_VOLUME ? (frameOf(state, slot)?.image ?? "") : "";
  const view = { ...EMPTY, study, series, window, invert, image };
  return reopen({ ...alone(state, view), ...NO_VOLUME, volume, compare: "" }, 0);
}

/** @type {(state: State, opening: number, planes: Planes) => State} They meet on the slice. */
export function planesOpened(state, opening, planes) {
  const [{ window, voi, invert, image }] = state.views;
  if (slotReading(state, opening) || !state.volume) return state;
  const starts = planes.framesThrough(state, planes.pointOn(image));
  const views = state.views.map((view, n) => {
    if (n > 2) return EMPTY;
    const { length } = planes.stack(state, n).frames;
    const frame = Math.min(Math.max(Math.round(view.frame) || starts[n], 1), length);
    return {
      ...view,
      window,
      voi,
      invert,
      frame,
      stack: n ? undefined : planes.slices,
      opening: n ? 0 : opening,
    };
  });
  return tidied({ ...state, views, planes, volume: planes.index + 1, tool: "crosshair" });
}

/** @type {(state: State) => State} To the slice at the crosshair, in the volume's phase. */
export function leavePlanes(state) {
  const { planes, views, screen } = state;
  const { study, series, window, invert, opening, image } = views[0];
  const view = { ...EMPTY, study, series, window, invert };
  const left = { ...state, ...NO_VOLUME, tool: screen.usualTool, playing: false };
  if (!planes) return reopen(alone(left, { ...view, image }), 0);
  const { slices } = planes;
  const start = planes.placeOf(image) || planes.placeOf(planes.sample.image) || slices.start;
  const unmoved = planes.framesThrough(state, planes.pointOn(image))[0] === views[0].frame;
  const frame =
    image && unmoved && !state.axes
      ? start
      : nearestInPhase(slices, start, planes.focus(state)).frame;
  return alone(left, { ...view, opening, stack: slices, frame });
}
