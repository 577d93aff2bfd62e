/** A small archive, and a reader's screen on which readings and pictures arrive when a test says so. */

import { shown } from "../../../../service/sinclair_service/viewer/model/actions.js";
import * as opening from "../../../../service/sinclair_service/viewer/model/opening.js";
import { Planes } from "../../../../service/sinclair_service/viewer/model/planes.js";
import { newKey } from "../../../../service/sinclair_service/viewer/model/stack.js";
import * as model from "../../../../service/sinclair_service/viewer/model/state.js";

const AXIAL = [1, 0, 0, 0, 1, 0];
const person = (name, id, birthDate) => ({ name, id, birthDate, issuer: "", sex: "F" });
const range = (count, first, step) => Array.from({ length: count }, (_, n) => first + n * step);

/** A and B share an ID. */
export const PATIENTS = {
  A: person("TEST^A", "1", "19500101"),
  B: person("TEST^B", "1", "19600101"),
};
/** Each series has its study, and its slices' places along the patient. A study's letter is its patient. */
export const SERIES = {
  thin: { study: "A1", depths: range(21, 0, 1) },
  thick: { study: "A1", depths: range(5, 0, 5) },
  phases: { study: "A1", depths: [...range(5, 0, 5), ...range(5, 0, 5)] },
  prior: { study: "A2", depths: range(21, 100, 1) },
  priorThick: { study: "A2", depths: range(11, 100, 2) },
  other: { study: "B1", depths: range(7, 0, 3), columns: 256 },
};

export function stackNamed(series) {
  const { study, depths, columns = 64 } = SERIES[series];
  const about = { patient: PATIENTS[study[0]], study, date: "", time: "", accession: "" };
  const info = {
    ...{ columns, rows: 64, pixel_aspect: 1, pixel_spacing: [1, 1], frame_of_reference: study },
    ...{ windows: [], voi_luts: [], ultrasound_regions: [], spacing_source: "calibrated" },
    default_window: { center: 40, width: 400, function: "linear" },
  };
  const group = { info, slices: true };
  const frames = depths.map((depth, n) => ({
    ...{ key: `${series}.${n}`, image: `${series}.${n}`, instance: `${series}.${n}` },
    ...{ about, info, group, position: [0, 0, depth], orientation: AXIAL },
  }));
  const start = Math.ceil(frames.length / 2);
  return {
    key: newKey(),
    frames,
    start,
    titles: [series],
    warnings: [],
    modality: "CT",
    study,
    series,
  };
}

function planesNamed(series) {
  const [slices, { depths }] = [stackNamed(series), SERIES[series]];
  const step = depths[1] - depths[0];
  const ends = [Math.min(...depths) - step / 2, Math.max(...depths) + step / 2];
  const volume = {
    ...{ reference: `${series}.0,1`, pixel_spacing: [1, 1], slice_spacing: { usual: step } },
    ...{ orientation: AXIAL, middle: [32, 32, (ends[0] + ends[1]) / 2] },
    corners: [0, 64].flatMap((x) => [0, 64].flatMap((y) => ends.map((z) => [x, y, z]))),
  };
  return new Planes([volume], 0, slices, slices.frames[0], slices.frames[0].info, () => {});
}

export const blank = (ratio = 1) =>
  model.initialState({
    viewports: model.SLOTS.map(() => [400 * ratio, 300 * ratio]),
    ratio,
    usualTool: "window",
  });

export const open = (state, series, beside) =>
  opening.open(state, { study: SERIES[series].study, series }, beside);

/** The service answers the reading that a view asked for. */
export const answer = (state, view, asPlanes) =>
  asPlanes
    ? opening.planesOpened(state, view.opening, planesNamed(view.series))
    : opening.opened(state, view.opening, stackNamed(view.series));

/** Everything that was asked for arrives. */
export function settled(before) {
  let state = before;
  for (const view of state.views.filter(model.isBeingRead))
    state = answer(state, view, state.volume);
  for (let turn = 0; turn < 4; turn++)
    for (const slot of model.slotsOf(state))
      if (model.frameOf(state, slot)) state = shown(state, slot, state.views[slot].frame);
  return state;
}

/** Takes each step once the one before it has settled. */
export const after = (state, ...steps) => steps.reduce((now, step) => settled(step(now)), state);

export const depthIn = (state, slot) => model.shownFrameOf(state, slot).position[2];
