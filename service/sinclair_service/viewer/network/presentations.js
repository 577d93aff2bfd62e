/** A series' presentation states: the buttons that name them, and each as a stack. */

import { explain, make } from "../dom.js";
import { joined } from "../model/labels.js";
import { newKey } from "../model/stack.js";
import { state } from "../model/state.js";
import { dateOf, pathOf, request, search, text } from "./api.js";
import { readSeries } from "./series.js";

/** @import { Frame, Stack } from "../model/stack.js" */
/** @typedef {{ key: string, name: string, about: string }} Choice The key is "series/instance". */

/**
 * The series' frames as a state shows them, or with no state as they are stored.
 * @param {import("../model/state.js").View} view
 * @param {string} [at] The path of the frame to start at.
 * @returns {Promise<Stack>}
 */
export async function readView({ study, series, presentation }, at) {
  let stack = await readSeries(study, series);
  const key = presentation || (stack.modality === "PR" && (await statesOf(study, series))[0]?.key);
  if (key) stack = await presented(stack, study, key);
  return {
    ...stack,
    start: stack.frames.findIndex((frame) => frame.path === at) + 1 || stack.start,
  };
}

/** @type {(stored: Stack, study: string, key: string) => Promise<Stack>} */
async function presented(stored, study, key) {
  const path = pathOf(study, ...key.split("/"));
  const { label, date, frames: listed } = await (await request(`${path}/presentation`)).json();
  const byPath = new Map(stored.frames.map((frame) => [frame.path, frame]));
  const itself = byPath.get(`${path}/frames/1`); // if the state is in this series
  /** @type {Frame[]} */
  const frames = [];
  for (const [n, { series, instance, frame }] of listed.entries()) {
    const image = `${pathOf(study, series, instance)}/frames/${frame}`;
    const { patientLines, position, orientation } = byPath.get(image) ?? itself ?? {};
    if (!patientLines) continue;
    const framePath = `${path}/frames/${n + 1}`;
    frames.push({
      render: ({ window, voi, ...query }, signal) =>
        request(`${framePath}/rendered`, query, { signal }),
      describe: async (signal) => (await request(`${framePath}/info`, {}, { signal })).json(),
      group: { slices: false }, // each may have a different displayed area
      ...{ path: image, patientLines, position, orientation },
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
async function statesOf(study, series) {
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

/**
 * @param {import("../panes/stage.js").Stage} stage
 * @param {(slot: number, presentation: string) => void} apply
 */
export function bindPresentations(stage, apply) {
  for (const [slot, viewport] of stage.viewports.entries()) {
    const list = viewport.pane.part(".states");
    let listed = "";
    list.onwheel = (event) => {
      if (list.scrollHeight > list.clientHeight) event.stopPropagation();
    };

    /** @param {Choice} choice */
    function button({ key, name, about }) {
      const onclick = () => apply(slot, key);
      return Object.assign(make("button", name), { value: key, title: about, onclick });
    }

    function mark() {
      const chosen = viewport.view.presentation || (viewport.stack?.presentation ?? "");
      for (const option of list.querySelectorAll("button"))
        option.ariaPressed = `${option.value === chosen}`;
    }

    stage.addEventListener("update", async () => {
      const { study, series, presentation } = state.views[slot];
      const wanted = series && !state.volume && viewport.slot === slot ? `${study} ${series}` : "";
      if (listed === wanted) return mark();
      listed = wanted;
      list.replaceChildren();
      if (!wanted) return;
      const children = await statesOf(study, series).then(
        (choices) => {
          const ofImages = choices.some(({ key }) => !key.startsWith(`${series}/`));
          const stored =
            ofImages || presentation ? [{ key: "", name: "As stored", about: "" }] : [];
          return [...stored, ...choices].map(button);
        },
        (error) => [make("p", `Presentation states cannot be listed. ${explain(error)}`)],
      );
      if (listed !== wanted) return;
      list.replaceChildren(...children);
      mark();
    });
  }
}
