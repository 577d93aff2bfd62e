/** Scrolls series together, if their slices are parallel. The others follow the lead's picture. */

import { layoutOf, shownFrameOf, slotsOf, withView } from "./state.js";
import { dot, normalOf } from "./vectors.js";

/** @import { Frame, Stack } from "./stack.js" */
/** @import { State } from "./state.js" */
/** @import { Vector } from "./vectors.js" */
/**
 * @typedef {object} Match How two frames of reference lie to each other, along one direction.
 * @property {string[]} spaces The two.
 * @property {string[]} studies
 * @property {Vector} normal
 * @property {number} shift The second's depth less the first's, at one anatomy.
 * @property {boolean} byHand Whether the reader set it, or it is only where the two were opened.
 */

const PARALLEL = Math.cos((15 * Math.PI) / 180);
const SAME_PLACE_MM = 0.01;
const PREFETCH_REACH = 60;

/** @type {(state: State, slot: number) => string} Without a frame of reference, a series is its own. */
function spaceOf(state, slot) {
  const [frame, { series, stack }] = [shownFrameOf(state, slot), state.views[slot]];
  return (frame?.info ?? frame?.group.info)?.frame_of_reference || series || `${stack?.key}`;
}

/** @type {(frame: Frame | undefined, normal: Vector) => number} NaN unless it lies across that normal. */
function depthOf(frame, normal) {
  const parallel = Math.abs(dot(normalOf(frame?.orientation ?? []), normal)) > PARALLEL;
  return parallel && frame?.position ? dot(frame.position, normal) : NaN;
}

/** @type {(state: State) => number[]} The panes that show one series each. */
const panesOf = (state) =>
  ["beside", "four"].includes(layoutOf(state))
    ? slotsOf(state).filter((slot) => state.views[slot].shown)
    : [];

/** @type {(state: State, from: number, to: number, byHand: boolean) => Match | undefined} As they are now. */
function matchOf(state, from, to, byHand) {
  const frames = [from, to].map((slot) => shownFrameOf(state, slot));
  const normal = normalOf(frames[0]?.orientation ?? []);
  const shift = depthOf(frames[1], normal) - depthOf(frames[0], normal);
  const spaces = [from, to].map((slot) => spaceOf(state, slot));
  const studies = frames.map((frame) => frame?.about.study ?? "");
  return Number.isFinite(shift) ? { spaces, studies, normal, shift, byHand } : undefined;
}

/** @type {(a: Match, b: Match) => boolean} */
const isSamePair = (a, b) =>
  a.spaces.every((space) => b.spaces.includes(space)) &&
  Math.abs(dot(a.normal, b.normal)) > PARALLEL;

/**
 * How one pane's depths carry over to another's. None if their slices are not parallel.
 * @type {(state: State, from: number, to: number) => Match | undefined}
 */
function relation(state, from, to) {
  const now = matchOf(state, from, to, false);
  if (!now || now.spaces[0] === now.spaces[1]) return now && { ...now, shift: 0 };
  const known = state.matches.find((match) => isSamePair(match, now));
  if (!known) return now;
  const sign =
    Math.sign(dot(known.normal, now.normal)) * (known.spaces[0] === now.spaces[0] ? 1 : -1);
  return { ...now, shift: sign * known.shift, byHand: known.byHand };
}

/** @type {(state: State) => State} Takes the anatomy that is on the screen to be the same. */
export function matchHere(state) {
  const panes = panesOf(state);
  const made = panes
    .flatMap((from) => panes.filter((to) => to > from).map((to) => matchOf(state, from, to, true)))
    .filter((match) => match !== undefined)
    .filter((match) => match.spaces[0] !== match.spaces[1]);
  const kept = state.matches.filter((old) => !made.some((match) => isSamePair(old, match)));
  return follow({ ...state, matches: [...kept, ...made], lead: state.active });
}

/** @type {(state: State) => State} Takes each other pane to the slice nearest to the lead's. */
export function follow(before) {
  let state = before;
  for (const slot of state.apart ? [] : panesOf(state)) {
    const { match, frame } = slot === state.lead ? {} : (targetOf(state, slot) ?? {});
    if (!match || !frame) continue;
    const isKnown = state.matches.some((known) => isSamePair(known, match));
    if (!isKnown && match.spaces[0] !== match.spaces[1])
      state = { ...state, matches: [...state.matches, match] };
    if (frame !== state.views[slot].frame) state = withView(state, slot, { frame });
  }
  return state;
}

/** @type {(state: State, slot: number, leading?: Frame) => ({ match: Match, frame: number, beyond: boolean }) | undefined} */
function targetOf(state, slot, leading = shownFrameOf(state, state.lead)) {
  const [match, { stack, frame }] = [relation(state, state.lead, slot), state.views[slot]];
  if (!match || !stack) return;
  const depths = stack.frames.map((one) => depthOf(one, match.normal));
  return { match, ...nearest(depths, frame, depthOf(leading, match.normal) + match.shift) };
}

/** @type {(stack: Stack, from: number, point: Vector) => { frame: number }} */
export function nearestInPhase({ frames }, from, point) {
  const normal = normalOf(frames[from - 1].orientation ?? []);
  const depths = frames.map((frame) => depthOf(frame, normal));
  return nearest(depths, from, dot(point, normal));
}

/**
 * Where several frames lie in one place, the first there stays the first, and so on.
 * @param {number[]} depths
 * @param {number} from The present frame, from 1.
 * @param {number} depth
 */
function nearest(depths, from, depth) {
  const distance = (/** @type {number} */ n) => Math.abs(depths[n] - depth);
  let index = from - 1;
  for (const n of depths.keys())
    if (
      distance(n) < (distance(index) || 0) - SAME_PLACE_MM ||
      (Number.isNaN(distance(index)) && distance(n) >= 0)
    )
      index = n;
  const at = (/** @type {number} */ place) =>
    [...depths.keys()].filter((n) => Math.abs(depths[n] - depths[place]) < SAME_PLACE_MM);
  const [phase, there] = [Math.max(at(from - 1).indexOf(from - 1), 0), at(index)];
  const gaps = depths
    .map((one) => Math.abs(one - depths[index]))
    .filter((gap) => gap >= SAME_PLACE_MM);
  const gap = gaps.reduce((least, one) => Math.min(least, one), gaps[0] ?? 0);
  return { frame: (there[phase] ?? index) + 1, beyond: distance(index) > gap + SAME_PLACE_MM };
}

/** @type {(state: State, slot: number) => Set<number> | undefined} The indexes that the lead may bring it to. */
export function stopsOf(state, slot) {
  const { stack, shown } = state.views[state.lead];
  const target =
    !state.apart && slot !== state.lead && panesOf(state).includes(slot) && targetOf(state, slot);
  if (!target || !stack) return;
  const { normal, shift } = target.match;
  const depths = (state.views[slot].stack?.frames ?? []).map((one) => depthOf(one, normal));
  const near = stack.frames.slice(Math.max(shown - PREFETCH_REACH, 0), shown + PREFETCH_REACH);
  return new Set(
    near.map((one) => nearest(depths, target.frame, depthOf(one, normal) + shift).frame - 1),
  );
}

/** @type {(state: State) => boolean} */
export const canLink = (state) =>
  panesOf(state).some((slot) => slot !== state.lead && relation(state, state.lead, slot));

/**
 * What a pane says of its link. The lead speaks of the first pane that follows it.
 * @type {(state: State, slot: number) => { text: string, warning: string }}
 */
export function linkageOf(state, slot) {
  const panes = panesOf(state);
  if (panes.length < 2 || !panes.includes(slot)) return { text: "", warning: "" };
  const others = slot === state.lead ? panes.filter((other) => other !== slot) : [slot];
  const targets = others.map((other) => targetOf(state, other)).filter((one) => one !== undefined);
  if (!targets.length) return { text: "Not linked: no parallel positions", warning: "" };
  if (state.apart) return { text: "Not linked", warning: "" };
  const texts = new Set(targets.map(({ match }) => describe(match)));
  const beyond = slot !== state.lead && targets[0].beyond;
  return {
    text: texts.size > 1 ? "Linked; each other pane says how" : [...texts][0],
    warning: beyond ? "This series has no slice at the other's place" : "",
  };
}

/** @param {Match} match */
function describe({ spaces, byHand }) {
  if (spaces[0] === spaces[1]) return "Linked by position";
  return byHand ? "Linked by distance from the match" : "Linked by distance, not matched";
}
