/** What a reader can do to the active view. The mouse, the keys and the buttons all come here. */

import { centerOf, commaSeparated, onGrid, toSource, zoomOf } from "./geometry.js";
import { follow, matchHere } from "./linkage.js";
import { activeSlot, infoIn, sceneIn, slotsOf, stackOf, UNCHANGED, withView } from "./state.js";

/** @import { Point } from "./geometry.js" */
/** @import { Look, State } from "./state.js" */

/** @type {Point} Of a pane, from which its points are counted. */
const MIDDLE = [0, 0];

/** @type {(state: State) => import("./state.js").View} */
export const activeView = (state) => state.views[activeSlot(state)];

/** @type {(state: State) => number} */
export const activeZoom = (state) => zoomOf(activeView(state), sceneIn(state, activeSlot(state)));

/** @type {(state: State) => number} */
export const frameCount = (state) => stackOf(state, activeSlot(state))?.frames.length ?? 0;

/** @type {(state: State, changes: Partial<Pick<State, "tool" | "kernel" | "compare" | "lossless">>) => State} */
export const choose = (state, changes) => ({ ...state, ...changes });

/** @type {(state: State, pane: number) => State} */
export const activate = (state, pane) =>
  pane === state.active || pane >= slotsOf(state).length
    ? state
    : { ...state, active: pane, playing: false };

/** @type {(state: State, pane: number, viewport: Point, ratio: number) => State} */
export const resize = (state, pane, viewport, ratio) => ({
  ...state,
  screen: { ...state.screen, ratio, viewports: state.screen.viewports.with(pane, viewport) },
});

/** @type {(state: State, changes: Partial<Look>) => State} Three planes share a window. */
export function look(before, changes) {
  if (!stackOf(before, activeSlot(before))) return before;
  const state = withView(before, activeSlot(before), changes);
  if (!state.planes) return state;
  const { window, voi, invert } = activeView(state);
  const views = state.views.map((view, n) => (n < 3 ? { ...view, window, voi, invert } : view));
  return { ...state, views };
}

/** @type {(state: State, steps: number, stepped?: boolean) => State} */
export function scroll(state, steps, stepped = true) {
  const [slot, count] = [activeSlot(state), frameCount(state)];
  if (!steps || !count) return state;
  const frame = Math.min(Math.max(activeView(state).frame + steps, 1), count);
  return withView({ ...state, lead: slot, playing: false }, slot, { frame, stepped });
}

/** @type {(state: State, slot: number, frame: number) => State} A picture has come on the screen. */
export function shown(state, slot, frame) {
  const { center, centerSize } = state.views[slot];
  const next = withView(state, slot, { shown: frame });
  // A link gives its centre in the pixels of the frame that it opens.
  if (!center || centerSize) return follow(next);
  return follow(withView(next, slot, { centerSize: sceneIn(next, slot).size }));
}

/** @type {(state: State, slot: number, frame: number) => State} Steps and a cine end at an error. */
export function notShown(state, slot, frame) {
  const stop = state.views[slot].stepped && { frame };
  return withView({ ...state, playing: false }, slot, { shown: 0, ...stop });
}

/** @type {(state: State, wanted: number, about?: Point) => State} What is under `about` stays there. */
export function zoomTo(state, wanted, about = MIDDLE) {
  const [view, scene, zoom] = [
    activeView(state),
    sceneIn(state, activeSlot(state)),
    onGrid(wanted),
  ];
  const [before, after] = [view, { ...view, zoom }].map((one) => toSource(one, scene, about));
  return centered(state, [before[0] - after[0], before[1] - after[1]], { zoom });
}

/** @type {(state: State, move: Point) => State} */
export function pan(state, move) {
  const [x, y] = toSource(activeView(state), sceneIn(state, activeSlot(state)), move);
  return centered(state, [-x, -y], {});
}

/** @type {(state: State, by: Point, changes: Partial<Look>) => State} */
function centered(state, by, changes) {
  if (!infoIn(state, activeSlot(state))) return state;
  const scene = sceneIn(state, activeSlot(state));
  const center = commaSeparated(centerOf(activeView(state), scene).map((at, n) => at + by[n]));
  return look(state, { ...changes, center, centerSize: scene.size });
}

/**
 * Right widens and down darkens, each in proportion to the width, so any units feel alike.
 * @type {(state: State, move: Point) => State} The move is in CSS pixels.
 */
export function dragWindow(state, [right, down]) {
  const initial = infoIn(state, activeSlot(state))?.default_window;
  if (!initial) return state;
  const [center, width, kind = "linear"] = (
    activeView(state).window || `${initial.center},${initial.width},${initial.function}`
  ).split(",");
  const numbers = [+center + (down * +width) / 300, Math.max(+width * Math.exp(right / 200), 1e-9)];
  return look(state, { window: [...numbers.map((one) => +one.toPrecision(7)), kind].join(",") });
}

/** Those of the buttons and keys that take no argument. @satisfies {Record<string, (state: State) => State>} */
export const SIMPLE = {
  zoomIn: (state) => zoomTo(state, activeZoom(state) + 0.01),
  zoomOut: (state) => zoomTo(state, activeZoom(state) - 0.01),
  invert: (state) => look(state, { invert: !activeView(state).invert }),
  rotate: (state) => look(state, { rotate: (activeView(state).rotate + 90) % 360 }),
  // The service flips before it rotates. On the screen, left and right must always swap.
  flip(state) {
    const { flip, rotate } = activeView(state);
    return look(state, { flip: !flip, rotate: (360 - rotate) % 360 });
  },
  reset(state) {
    const { planes } = state;
    if (!planes) return look(state, UNCHANGED);
    const frames = planes.framesThrough({ ...state, axes: "" }, planes.focus(state));
    const views = state.views.map((view, n) =>
      n < 3 ? { ...view, ...UNCHANGED, frame: frames[n], stepped: false } : view,
    );
    return { ...state, axes: "", views };
  },
  lossless: (state) => ({ ...state, lossless: !state.lossless }),
  compare(state) {
    const other = state.kernel.toLowerCase() === "nearest" ? "h2" : "nearest";
    const views = state.views.map((view, n) => (n ? { ...view, shown: 0 } : view));
    return state.volume
      ? state
      : {
          ...state,
          views,
          compare: state.compare ? "" : other,
          active: 0,
          lead: 0,
          playing: false,
        };
  },
  link: (state) =>
    state.apart ? matchHere({ ...state, apart: false }) : { ...state, apart: true },
  play: (state) => ({
    ...withView(state, activeSlot(state), { stepped: false }),
    playing: !state.playing && frameCount(state) > 1,
    lead: activeSlot(state),
  }),
};
