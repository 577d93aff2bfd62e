/** The controls that only a volume has. */

import { find, focusStage, update } from "../dom.js";
import { activeView } from "../model/actions.js";
import { thicken } from "../model/crosshair.js";
import { enterPlanes, leavePlanes } from "../model/opening.js";
import { dispatch, onRefresh, state } from "../store.js";

export function bindPlanes() {
  const button = find("#planes", HTMLButtonElement);
  const slab = find("#slab", HTMLInputElement);
  const method = find("#method", HTMLSelectElement);
  const volumes = find("#volumes", HTMLSelectElement);
  button.onclick = () => dispatch(state.volume ? leavePlanes : enterPlanes);
  slab.onchange = () => dispatch(thicken, Math.max(+slab.value || 0, 0), state.method);
  volumes.onchange = () => {
    dispatch(enterPlanes, +volumes.value);
    focusStage();
  };
  method.onchange = () => {
    dispatch(thicken, state.slab || 10, method.value);
    focusStage();
  };
  let listed = state.planes;

  onRefresh(() => {
    const { planes, volume } = state;
    const disabled = !volume && !activeView(state).series;
    update(button, { ariaPressed: `${volume !== 0}`, disabled });
    if (document.activeElement !== slab) update(slab, { value: `${state.slab}` });
    update(method, { value: state.method || "maximum_ip" });
    if (listed === planes) return;
    listed = planes;
    const names = (planes?.volumes ?? []).map(
      ({ slices }, n) => `Volume ${n + 1}, ${slices} slices`,
    );
    volumes.replaceChildren(...names.map((name, n) => new Option(name, `${n + 1}`)));
    [volumes.value, volumes.hidden] = [`${volume}`, names.length < 2];
  });
}
