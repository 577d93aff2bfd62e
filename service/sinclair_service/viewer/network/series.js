/** A series as a stack, in the order in which the service lists it. */

import { dateOf } from "../model/patient.js";
import { stackOf } from "../model/reading-order.js";
import { newKey } from "../model/stack.js";
import { ABOUT_FIELDS, aboutOf } from "./about.js";
import { CONFLICT, pathOf, request, search, searchStudy, text } from "./api.js";

/** @import { Model } from "./api.js" */
/** @import { Frame, Stack } from "../model/stack.js" */

const MOST_TO_LOCATE = 8;

/**
 * @param {string} study
 * @param {string} series
 * @param {string} patient If the series holds two, it opens at an image with this ID.
 * @returns {Promise<Stack>}
 */
export async function readSeries(study, series, patient = "") {
  const [{ matches, conflict }, [about], listed] = await Promise.all([
    searchStudy("dicomweb/studies", {
      StudyInstanceUID: study,
      includefield: `00081030,${ABOUT_FIELDS}`,
    }),
    search(`${pathOf(study)}/series`, {
      SeriesInstanceUID: series,
      includefield: "0008103E,00200011",
    }),
    everyInstance(`${pathOf(study, series)}/instances`),
  ]);
  if (!listed.length) throw new Error("there is no such series; choose one from the list");
  const sized = listed.filter((model) => text(model, "00280010"));
  /** @type {Map<string, Frame["group"]>} */
  const groups = new Map();
  const instances = (sized.length ? sized : listed).map((model) => {
    const path = pathOf(study, series, text(model, "00080018"));
    const frames = framesOf(
      model,
      path,
      { ...aboutOf(model, matches[0], conflict), study },
      groups,
    );
    const localizer = model["00080008"]?.Value?.[2] === "LOCALIZER";
    return { ...placeOf(model), localizer, path, frames };
  });
  // It opens in the middle of its slices. The localizers come after those.
  const images = instances.filter(({ localizer }) => !localizer);
  const slices = (stackOf(images) ?? images).flatMap(({ frames }) => frames);
  const number = text(about, "00200011");
  const enhanced = instances.filter(({ frames }) => frames.length > 1);
  const frames = instances.flatMap((instance) => instance.frames);
  const middle = listed.length > 1 ? Math.ceil(slices.length / 2) || 1 : 1;
  const isWanted = (/** @type {Frame} */ frame) => !patient || frame.about.patient.id === patient;
  return {
    key: newKey(),
    frames,
    start: isWanted(frames[middle - 1]) ? middle : frames.findIndex(isWanted) + 1 || middle,
    titles: [
      [dateOf(text(matches[0], "00080020")), text(matches[0], "00081030")],
      [number && `Series ${number}`, text(about, "0008103E")],
    ].map((parts) => parts.filter(Boolean).join(" · ")),
    warnings: conflict ? [CONFLICT] : [],
    modality: text(about, "00080060"),
    study,
    series,
    locate: async () => {
      if (enhanced.length <= MOST_TO_LOCATE) await Promise.all(enhanced.splice(0).map(locate));
    },
  };
}

/**
 * @param {Model} model
 * @param {string} instance Its path.
 * @param {Frame["about"]} about
 * @param {Map<string, Frame["group"]>} groups
 * @returns {Frame[]}
 */
function framesOf(model, instance, about, groups) {
  const length = Math.max(1, +text(model, "00280008") || 1);
  const uid = text(model, "00080018");
  const place = length === 1 ? placeOf(model) : {};
  const slices = Boolean(place.orientation && text(model, "00280010"));
  const geometry = [text(model, "00280010"), text(model, "00280011"), place.orientation];
  const name = slices ? `${geometry}` : instance;
  const group = groups.get(name) ?? { slices };
  groups.set(name, group);
  return Array.from({ length }, (_, n) => {
    const path = `${instance}/frames/${n + 1}`;
    return {
      render: (query, signal) => request(`${path}/rendered`, query, { signal }),
      describe: async (signal) => (await request(`${path}/info`, {}, { signal })).json(),
      values: (query) => request(`${path}/values`, query),
      ...{ key: path, instance, about, group },
      image: length > 1 ? `${uid},${n + 1}` : uid,
      ...place,
    };
  });
}

/** @type {(model: Model | undefined) => Pick<Frame, "position" | "orientation">} */
const placeOf = (model) => ({
  position: model?.["00200032"]?.Value?.map(Number),
  orientation: model?.["00200037"]?.Value?.map(Number),
});

/**
 * An enhanced object keeps each frame's place in its functional groups.
 * @param {{ path: string, frames: Frame[] }} instance
 */
async function locate({ path, frames }) {
  const [model] = await search(`${path}/metadata`);
  for (const [n, frame] of frames.entries()) {
    const macros = { ...model["52009229"]?.Value?.[0], ...model["52009230"]?.Value?.[n] };
    frame.position ??= placeOf(macros["00209113"]?.Value?.[0]).position;
    frame.orientation ??= placeOf(macros["00209116"]?.Value?.[0]).orientation;
  }
}

/**
 * A server may cap its pages, so this asks until one brings nothing new.
 * @param {string} path
 */
async function everyInstance(path) {
  const includefield = `00080008,00200032,00200037,00280008,00280010,00280011,${ABOUT_FIELDS}`;
  /** @type {Map<string, Model>} */
  const found = new Map();
  for (let before = -1; found.size > before; ) {
    before = found.size;
    for (const model of await search(path, { includefield, limit: "5000", offset: `${before}` })) {
      const uid = text(model, "00080018");
      found.delete(uid); // if the series has grown meanwhile, the later page has the true order
      found.set(uid, model);
    }
  }
  return [...found.values()];
}
