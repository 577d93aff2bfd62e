/** The toolbar and the scroll bar. They show what is asked for; the labels show what has come. */

import { find, focusStage, setText, update } from "../dom.js";
import * as actions from "../model/actions.js";
import { canLink } from "../model/linkage.js";
import { clearMarks } from "../model/marks.js";
import { arrange } from "../model/opening.js";
import { activeSlot, infoIn, slotsOf } from "../model/state.js";
import { lookOfWindow, windowsOf } from "../model/windows.js";
import { dispatch, onRefresh, state } from "../store.js";
import { bindKernels, kernelNamed } from "./kernels.js";

/** @type {Record<string, typeof clearMarks>} */
const ACTIONS = { ...actions.SIMPLE, clear: clearMarks };

/** @param {import("../panes/stage.js").Stage} stage */
export function bindControls(stage) {
  bindButtons();
  bindWindows();
  const zoom = find("#zoom", HTMLInputElement);
  const slider = find("#slider", HTMLInputElement);
  zoom.onchange = () => zoom.value && dispatch(actions.zoomTo, +zoom.value / 100);
  slider.oninput = () =>
    dispatch(actions.scroll, +slider.value - actions.activeView(state).frame, false);
  const kernelKey = (/** @type {number} */ pane) =>
    slotsOf(state)[pane] === pane ? "kernel" : "compare";
  const showKernels = stage.viewports.map(({ pane }, n) =>
    bindKernels(pane.select, stage.kernels, (name) => {
      dispatch(actions.choose, { [kernelKey(n)]: name });
      focusStage();
    }),
  );

  onRefresh(() => {
    const count = actions.frameCount(state);
    update(find("#play", HTMLButtonElement), { disabled: count < 2 });
    const value = `${actions.activeView(state).frame}`;
    update(slider, { disabled: count < 2, max: `${count || 1}`, value });
    const percent = infoIn(state, activeSlot(state)) && Math.round(actions.activeZoom(state) * 100);
    if (document.activeElement !== zoom) update(zoom, { value: `${percent ?? ""}` });
    for (const n of slotsOf(state).keys())
      showKernels[n](kernelNamed(stage.kernels, state[kernelKey(n)]).name);
    showLoaded(count, (index) => stage.active.prefetcher.has(index));
  });
}

function bindButtons() {
  const buttons = [...find("main", HTMLElement).querySelectorAll("button")];
  const tools = find("#tools", HTMLElement);

  /** @param {boolean} shown Only a small screen hides it. */
  function showToolbar(shown) {
    find("#toolbar", HTMLElement).classList.toggle("open", shown);
    tools.ariaExpanded = `${shown}`;
  }

  for (const button of buttons) {
    const { tool, action, layout } = button.dataset;
    if (action) button.onclick = () => dispatch(ACTIONS[action]);
    if (layout) button.onclick = () => dispatch(arrange, +layout);
    if (tool) {
      button.onclick = () => {
        dispatch(actions.choose, { tool });
        showToolbar(false);
      };
    }
  }
  tools.onclick = () => showToolbar(tools.ariaExpanded !== "true");

  onRefresh(() => {
    const [{ invert, flip }, linkable] = [actions.activeView(state), canLink(state)];
    const { compare, lossless, playing: play } = state;
    /** @type {Record<string, unknown>} */
    const on = { invert, flip, compare, lossless, play, link: linkable && !state.apart };
    for (const button of buttons) {
      const { tool, layout, action = "" } = button.dataset;
      if (tool) update(button, { ariaPressed: `${tool === state.tool}` });
      if (layout)
        update(button, { ariaPressed: `${+layout === state.panes && !state.volume && !compare}` });
      if (action in on) update(button, { ariaPressed: `${Boolean(on[action])}` });
      if (action === "link") update(button, { disabled: !linkable });
      if (action === "play") update(button, { ariaLabel: play ? "Pause" : "Play" });
      if (tool === state.tool)
        setText(find("small", HTMLElement, tools), button.ariaLabel ?? button.textContent);
    }
  });
}

function bindWindows() {
  const select = find("#preset", HTMLSelectElement);
  let listed = "";
  select.onchange = () => {
    dispatch(actions.look, lookOfWindow(select.value));
    focusStage();
  };
  onRefresh(() => {
    const { choices, chosen, applies } = windowsOf(state);
    if (listed !== `${choices}`)
      select.replaceChildren(...choices.map(([name, value]) => new Option(name, value)));
    listed = `${choices}`;
    update(select, { value: chosen, disabled: !applies });
  });
}

/**
 * The strip under the slider has one pixel for each frame, up to its width.
 * @param {number} count
 * @param {(index: number) => boolean} has
 */
function showLoaded(count, has) {
  const strip = find("#loaded", HTMLCanvasElement);
  strip.width = Math.min(count, 2000);
  const context = strip.getContext("2d");
  if (!context || count < 2) return;
  context.fillStyle = "#6cd0ff";
  for (let x = 0; x < strip.width; x++) {
    if (has(Math.floor((x * count) / strip.width))) context.fillRect(x, 0, 1, 1);
  }
}
