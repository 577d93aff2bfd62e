/** Plays one clip at its recorded timing. It shows every frame: if it cannot keep up, it says so. */

import { shown } from "./actions.js";
import { activeSlot, withView } from "./state.js";

/** @import { Stack } from "./stack.js" */
/** @import { State } from "./state.js" */
/**
 * @typedef {object} Clock Its times are in milliseconds.
 * @property {number} due When the next frame is to be shown.
 * @property {{ at: number, duration: number, wasLoading: boolean }[]} recent The last frames shown.
 */

const USUAL_FRAME_MS = 50;
const EARLY_MS = 4; // a screen's refreshes do not come evenly
const CAUGHT_UP_MS = 34;
const MEASURED_MS = 1500;
const SLOW = 0.9;

/**
 * The places of the clip that holds a frame: an instance's frames, or a run of single images.
 * @type {(stack: Stack, place: number) => { first: number, last: number }}
 */
export function clipOf({ frames }, place) {
  /** @param {number} index */
  const clip = (index) => {
    const { instance } = frames[index];
    return [index - 1, index + 1].some((n) => frames[n]?.instance === instance) && instance;
  };
  const [its, inside] = [clip(place - 1), { first: place, last: place }];
  while (inside.first > 1 && clip(inside.first - 2) === its) inside.first--;
  while (inside.last < frames.length && clip(inside.last) === its) inside.last++;
  return inside;
}

/** @type {(clip: { first: number, last: number }, place: number) => number} */
export const following = ({ first, last }, place) => (place < last ? place + 1 : first);

/** @type {(stack: Stack, first: number, place: number) => number | undefined} Until the next, as recorded. */
export function durationOf({ frames }, first, place) {
  const { info, group } = frames[place - 1];
  const known = info ?? group.info;
  return known?.frame_times?.[place - first] ?? known?.frame_time ?? undefined;
}

/** @type {(now: number, duration: number | undefined) => Clock} */
export const started = (now, duration = USUAL_FRAME_MS) => ({ due: now + duration, recent: [] });

/** @type {(clock: Clock, now: number) => boolean} */
export const isDue = ({ due }, now) => now >= due - EARLY_MS;

/**
 * A frame has been shown. A short delay is made up for, and a long one is not.
 * @type {(clock: Clock, now: number, duration: number | undefined, wasLoading: boolean) => Clock}
 */
export function advanced({ due, recent }, now, duration = USUAL_FRAME_MS, wasLoading) {
  const kept = recent.filter(({ at }, n) => at > now - MEASURED_MS || n >= recent.length - 3);
  return {
    due: (now - due > CAUGHT_UP_MS ? now : due) + duration,
    recent: [...kept, { at: now, duration, wasLoading }],
  };
}

/** @type {(clock: Clock, now: number, isRecorded: boolean, isLoading: boolean) => { text: string, slow: boolean }} */
export function rateOf({ due, recent }, now, isRecorded, isLoading) {
  const isStuck = now - due > MEASURED_MS / 2;
  if (recent.length < 3)
    return { text: isStuck ? "Waiting: the link cannot keep up" : "", slow: isStuck };
  const [end, past] = isStuck ? [now, recent] : [recent[recent.length - 1].at, recent.slice(0, -1)];
  const recorded = past.reduce((sum, { duration }) => sum + duration, 0);
  const taken = end - recent[0].at;
  const [meant, reached] = [recorded, taken].map(
    (time) => +((1000 * past.length) / time).toPrecision(2),
  );
  if (recorded >= SLOW * (taken - CAUGHT_UP_MS))
    return {
      text: `${meant} frames a second${isRecorded ? "" : "; the file records no rate"}`,
      slow: false,
    };
  const cause = isLoading || recent.some(({ wasLoading }) => wasLoading) ? "link" : "screen";
  return {
    text: `Slowed to ${reached} of ${meant} a second: the ${cause} cannot keep up`,
    slow: true,
  };
}

/** @type {(state: State, frame: number) => State} The active pane has put this frame on the screen. */
export const played = (state, frame) =>
  shown(withView(state, activeSlot(state), { frame }), activeSlot(state), frame);
