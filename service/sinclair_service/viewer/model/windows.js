/** The windows on offer: the file's, and then the presets. */

import { activeView } from "./actions.js";
import { brief } from "./labels.js";
import { activeSlot, infoIn, stackOf } from "./state.js";

const CT_PRESETS = {
  Brain: "40,80",
  Subdural: "75,215",
  "Soft tissue": "40,400",
  Liver: "60,150",
  Lung: "-600,1500",
  Bone: "400,1800",
};
const VOI = "voi=";

/** @param {string} value One of the choices. */
export function lookOfWindow(value) {
  const [window, voi] = value.split(VOI);
  return { window, voi: +voi || 0 };
}

/** @param {import("./state.js").State} state Each choice is a name and a value. */
export function windowsOf(state) {
  const [slot, view] = [activeSlot(state), activeView(state)];
  const info = infoIn(state, slot);
  const windows = (info?.windows ?? []).map((window, n) => [
    `${window.explanation || `Window ${n + 1}`} (file, ${brief(window.center)}/${brief(window.width)})`,
    `${window.center},${window.width},${window.function}`,
  ]);
  const luts = (info?.voi_luts ?? []).map((lut) => [
    `${lut.explanation || `VOI LUT ${lut.voi}`} (file)`,
    VOI + lut.voi,
  ]);
  const isCt = info?.window_unit === "HU" || stackOf(state, slot)?.modality === "CT";
  const choices = [
    ["Default window", ""],
    ...windows,
    ...luts,
    ...(isCt ? Object.entries(CT_PRESETS) : []),
  ];
  const chosen = view.window || (view.voi ? VOI + view.voi : "");
  if (!choices.some(([, value]) => value === chosen)) choices.push(["Custom", chosen]);
  return { choices, chosen, applies: Boolean(info?.default_window) };
}
