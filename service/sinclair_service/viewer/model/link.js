/** The URL's fragment, from which another tab can show the same view. */

import { centerOf, commaSeparated, onGrid } from "./geometry.js";
import { tidied } from "./opening.js";
import { EMPTY, frameOf, infoIn, initialState, sceneIn } from "./state.js";

/** @import { Match } from "./linkage.js" */
/** @import { State } from "./state.js" */

const ENDINGS = ["", "2", "3", "4"];
const OF_A_VIEW = /** @type {const} */ ([
  ...["study", "series", "presentation", "frame", "image"],
  ...["zoom", "center", "window", "voi", "rotate", "flip", "invert"],
]);
const SHARED = /** @type {const} */ ([
  ...["lossless", "kernel", "compare", "apart", "lead", "volume", "axes", "slab", "method"],
]);

/** @param {State} state Dropped files are in no link. */
export function linkOf(state) {
  const entries = state.views.flatMap((view, slot) => {
    if (!(view.study || view.image || (state.volume && slot < 3))) return [];
    const scene = infoIn(state, slot) && sceneIn(state, slot);
    const values = {
      ...view,
      image: (!state.volume && frameOf(state, slot)?.image) || view.image,
      center: view.center && scene ? commaSeparated(centerOf(view, scene)) : view.center,
    };
    return OF_A_VIEW.map((name) => [name + ENDINGS[slot], values[name]]);
  });
  const shared = {
    ...Object.fromEntries(SHARED.map((name) => [name, state[name]])),
    panes: state.panes > 1 && state.panes,
    ratio: state.views.some((view) => view.zoom) && state.screen.ratio,
    match: state.views.some((view) => view.study) && state.matches.map(matchAsText).join(";"),
  };
  const given = [...entries, ...Object.entries(shared)].filter(([, value]) => value);
  return `${new URLSearchParams(given.map((entry) => entry.map(String)))}`;
}

/** @type {(state: State) => string} It changes with each step that Back should undo. */
export const placeOf = ({ views, volume, panes }) =>
  JSON.stringify([panes, Boolean(volume), views.map((view) => view.opening)]);

/** @type {(state: State, link: string) => State} Only the marks of its patients stay. */
export function followLink(before, link) {
  const fragment = new URLSearchParams(link);
  /** @type {<T>(initial: T, names: readonly (keyof T & string)[], ending?: string) => T} */
  const read = (initial, names, ending = "") => {
    const entries = names.map((name) => {
      const value = fragment.get(name + ending) ?? "";
      if (typeof initial[name] === "number") return [name, Number.isFinite(+value) ? +value : 0];
      return [name, typeof initial[name] === "boolean" ? value === "true" : value];
    });
    return { ...initial, ...Object.fromEntries(entries) };
  };
  const state = read(initialState(before.screen), SHARED);
  // A picture is to be as large as its sender saw it, whatever the screen's density.
  const ratio = Number(fragment.get("ratio"));
  const scale = ratio > 0 ? before.screen.ratio / ratio : 1;
  const views = ENDINGS.map((ending, slot) => {
    const view = read(EMPTY, OF_A_VIEW, ending);
    const names = Boolean(view.study || view.image) && !(slot && state.volume);
    if (!names && !(state.volume && slot < 3)) return EMPTY;
    const zoom = view.zoom && onGrid(view.zoom * scale);
    return { ...view, zoom, opening: names ? before.openings + slot + 1 : 0 };
  });
  const needed = Math.max(
    views.findLastIndex((view) => view.opening) + 1,
    +(fragment.get("panes") ?? 1) || 1,
  );
  const panes = state.volume || needed < 2 ? 1 : needed === 2 ? 2 : 4;
  const lead = views[state.lead]?.opening ? state.lead : 0;
  return tidied({
    ...{ ...state, views, panes, lead, active: state.compare ? 0 : lead, marks: before.marks },
    volume: views[0].opening ? Math.round(state.volume) : 0,
    matches: (fragment.get("match") ?? "").split(";").flatMap(matchFromText),
    openings: before.openings + ENDINGS.length,
  });
}

/** @type {(match: Match) => string} */
const matchAsText = ({ spaces, studies, normal, shift, byHand }) =>
  [...spaces, ...studies, commaSeparated([...normal, shift, +byHand])].join(",");

/** @type {(text: string) => Match[]} None if it is malformed. */
function matchFromText(text) {
  const fields = text.split(",");
  const [x, y, z, shift, byHand] = fields.slice(4).map(Number);
  if (fields.length !== 9 || !Number.isFinite(x + y + z + shift)) return [];
  const [spaces, studies] = [fields.slice(0, 2), fields.slice(2, 4)];
  return [{ spaces, studies, normal: [x, y, z], shift, byHand: byHand === 1 }];
}
