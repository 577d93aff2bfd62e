/** The list of windows: the file's, and then the presets. */

import { find } from "../dom.js";
import { brief } from "../model/labels.js";

const CT_PRESETS = {
  Brain: "40,80",
  Subdural: "75,215",
  "Soft tissue": "40,400",
  Liver: "60,150",
  Lung: "-600,1500",
  Bone: "400,1800",
};
const VOI = "voi=";

/**
 * Gives a function that brings the list up to date.
 * @param {import("../tools/actions.js").Actions} actions
 */
export function bindWindows(actions) {
  const select = find("#preset", HTMLSelectElement);
  let listed = "";
  select.onchange = () => {
    const [window, voi] = select.value.split(VOI);
    actions.change({ window, voi: +voi || 0 });
  };
  return () => {
    const { info, stack, view } = actions.viewport;
    const windows = (info?.windows ?? []).map((window, n) => [
      `${window.explanation || `Window ${n + 1}`} (file, ${brief(window.center)}/${brief(window.width)})`,
      `${window.center},${window.width},${window.function}`,
    ]);
    const luts = (info?.voi_luts ?? []).map((lut) => [
      `${lut.explanation || `VOI LUT ${lut.voi}`} (file)`,
      VOI + lut.voi,
    ]);
    const presets =
      info?.window_unit === "HU" || stack?.modality === "CT" ? Object.entries(CT_PRESETS) : [];
    const choices = [["Default window", ""], ...windows, ...luts, ...presets];
    const chosen = view.window || (view.voi ? VOI + view.voi : "");
    if (!choices.some(([, value]) => value === chosen)) choices.push(["Custom", chosen]);
    if (listed !== `${choices}`)
      select.replaceChildren(...choices.map(([name, value]) => new Option(name, value)));
    listed = `${choices}`;
    select.value = chosen;
    select.disabled = !info?.default_window;
  };
}
