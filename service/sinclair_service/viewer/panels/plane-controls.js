/** The controls that only a volume has. */

import { find } from "../dom.js";
import { change, state } from "../model/state.js";
import { drawCrosshair } from "../panes/crosshair.js";

/**
 * @param {import("../tools/actions.js").Actions} actions
 * @param {(volume: number) => void} open Opens that volume of the series, or with 0 its slices.
 */
export function bindPlanes(actions, open) {
  const { stage } = actions;
  const button = find("#planes", HTMLButtonElement);
  const slab = find("#slab", HTMLInputElement);
  const method = find("#method", HTMLSelectElement);
  const volumes = find("#volumes", HTMLSelectElement);
  const usualTool = actions.tool;
  button.onclick = () => open(state.volume ? 0 : 1);
  volumes.onchange = () => open(+volumes.value);
  slab.onchange = () => change({ slab: Math.max(+slab.value || 0, 0) });
  method.onchange = () => change({ method: method.value, slab: state.slab || 10 });
  let listed = stage.planes;

  stage.addEventListener("update", () => {
    const { planes } = stage;
    button.ariaPressed = `${state.volume > 0}`;
    button.disabled = !state.views[0].series;
    if (document.activeElement !== slab) slab.value = `${state.slab}`;
    method.value = state.method || "maximum_ip";
    for (const viewport of stage.viewports) drawCrosshair(viewport);
    if (listed === planes) return;
    listed = planes;
    actions.choose(planes ? "crosshair" : usualTool);
    const names = (planes?.volumes ?? []).map(
      (volume, n) => `Volume ${n + 1}, ${volume.slices} slices`,
    );
    volumes.replaceChildren(...names.map((name, n) => new Option(name, `${n + 1}`)));
    [volumes.value, volumes.hidden] = [`${state.volume}`, names.length < 2];
  });
}
