/** A series' presentation states: their names, and each as a stack. */

import { joined } from "../model/labels.js";
import { dateOf } from "../model/patient.js";
import { newKey } from "../model/stack.js";
import { pathOf, request, search, text } from "./api.js";
import { readSeries } from "./series.js";
import { firstSeries } from "./studies.js";

/** @import { Frame, Stack } from "../model/stack.js" */
/** @typedef {{ key: string, name: string, about: string }} Choice The key is "series/instance". */

/**
 * The frames that a view names, as a state shows them, or with no state as they are stored.
 * @param {import("../model/state.js").View} view
 * @returns {Promise<Stack>}
 */
export async function readView(view) {
  const [study, series] =
    view.study && view.series ? [view.study, view.series] : await seriesFor(view);
  const stack = await readSeries(study, series, view.patient);
  const key =
    view.presentation || (stack.modality === "PR" && (await statesOf(study, series))[0]?.key);
  return key ? presented(stack, study, key) : stack;
}

/** @type {(view: import("../model/state.js").View) => Promise<string[]>} That of its image, or else its study's first. */
async function seriesFor({ study, image, patient }) {
  if (!image) {
    const series = await firstSeries(study, patient);
    if (!series)
      throw new Error("this study has no images. Reports and documents are not shown here");
    return [study, series];
  }
  const [uid] = image.split(",");
  const found = await search(`${study ? pathOf(study) : "dicomweb"}/instances`, {
    SOPInstanceUID: uid,
  });
  const [match, other] = found.filter((model) => text(model, "00080018") === uid);
  if (!match) throw new Error("there is no image with the link's UID");
  if (other) throw new Error("several series have an image with the link's UID; name one");
  return [study || text(match, "0020000D"), text(match, "0020000E")];
}

/** @type {(stored: Stack, study: string, key: string) => Promise<Stack>} */
async function presented(stored, study, key) {
  const path = pathOf(study, ...key.split("/"));
  const { label, date, frames: listed } = await (await request(`${path}/presentation`)).json();
  const byPath = new Map(stored.frames.map((frame) => [frame.key, frame]));
  const itself = byPath.get(`${path}/frames/1`); // if the state is in this series
  /** @type {Frame[]} */
  const frames = [];
  for (const [n, { series, instance, frame }] of listed.entries()) {
    const original = byPath.get(`${pathOf(study, series, instance)}/frames/${frame}`);
    const { about, position, orientation } = original ?? itself ?? {};
    if (!about) continue;
    const framePath = `${path}/frames/${n + 1}`;
    frames.push({
      render: ({ window, voi, ...query }, signal) =>
        request(`${framePath}/rendered`, query, { signal }),
      describe: async (signal) => (await request(`${framePath}/info`, {}, { signal })).json(),
      group: { slices: false }, // each may have a different displayed area
      ...{ key: framePath, instance, image: original?.image, about, position, orientation },
    });
  }
  if (!frames.length) throw new Error("the presentation state is not for this series");
  const some = !itself && frames.length < stored.frames.length;
  const titles = [
    ...stored.titles,
    `Presentation state ${nameOf(label, date)}`,
    some ? `It shows ${frames.length} of the series' ${stored.frames.length} frames` : "",
  ];
  return { ...stored, key: newKey(), frames, start: 1, titles, presentation: key };
}

/** @type {(label: string | null, date: string | null) => string} */
const nameOf = (label, date) => joined([label || "Unnamed", dateOf(date ?? "")], " · ");

/**
 * Those that refer to the series or are in it, the newest first.
 * @param {string} study
 * @param {string} series
 * @returns {Promise<Choice[]>}
 */
export async function statesOf(study, series) {
  const found = [];
  for (const listed of await search(`${pathOf(study)}/series`, { Modality: "PR" })) {
    if (text(listed, "00080060") !== "PR") continue;
    const stateSeries = text(listed, "0020000E");
    for (const model of await search(`${pathOf(study, stateSeries)}/metadata`)) {
      const named = (model["00081115"]?.Value ?? []).map((item) => text(item, "0020000E"));
      if (![stateSeries, ...named].includes(series)) continue;
      const [label, about, date, time] = [80, 81, 82, 83].map((n) => text(model, `007000${n}`));
      const key = `${stateSeries}/${text(model, "00080018")}`;
      found.push({ key, name: nameOf(label, date), about, when: date + time });
    }
  }
  return found.sort((a, b) => b.when.localeCompare(a.when));
}
