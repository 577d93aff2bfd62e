/** The toolbar and the scroll bar. They show what is asked for; the labels show what has come. */

import { find, setText } from "../dom.js";
import { change, state } from "../model/state.js";
import { bindKernels, kernelNamed } from "./kernels.js";
import { bindWindows } from "./windows.js";

/** @param {import("../tools/actions.js").Actions} actions */
export function bindControls(actions) {
  const { stage } = actions;
  const toolbar = find("#toolbar", HTMLElement);
  const buttons = [...find("main", HTMLElement).querySelectorAll("button")];
  const zoom = find("#zoom", HTMLInputElement);
  const slider = find("#slider", HTMLInputElement);
  const tools = find("#tools", HTMLElement);
  const showWindows = bindWindows(actions);
  const showKernels = ["kernel", "compare"].map((key, n) =>
    bindKernels(stage.viewports[n].pane.select, stage.kernels, (name) => change({ [key]: name })),
  );

  /** @param {boolean} shown Only a small screen hides it. */
  function showToolbar(shown) {
    toolbar.classList.toggle("open", shown);
    tools.ariaExpanded = `${shown}`;
  }

  for (const button of buttons) {
    const { tool, action } = button.dataset;
    if (action) button.onclick = actions.simple[action];
    if (tool) {
      button.onclick = () => {
        actions.choose(tool);
        showToolbar(false);
      };
    }
  }
  tools.onclick = () => showToolbar(tools.ariaExpanded !== "true");
  find("#stage", HTMLElement).addEventListener("pointerdown", () => showToolbar(false));
  zoom.onchange = () => zoom.value && actions.zoomTo(+zoom.value / 100);
  slider.oninput = () => actions.scroll(+slider.value - actions.view.frame, false);

  function update() {
    const { view, viewport } = actions;
    /** @type {Record<string, unknown>} */
    const on = {
      invert: view.invert,
      flip: view.flip,
      compare: state.compare,
      lossless: state.lossless,
      link: stage.linkage.possible && !state.apart,
    };
    for (const button of buttons) {
      const { tool, action = "" } = button.dataset;
      if (tool || action in on)
        button.ariaPressed = `${tool ? tool === actions.tool : Boolean(on[action])}`;
      if (action === "link") button.disabled = !stage.linkage.possible;
      if (tool === actions.tool)
        setText(find("small", HTMLElement, tools), button.textContent ?? "");
    }
    const play = find("#play", HTMLButtonElement);
    setText(play, actions.playing ? "Pause" : "Play");
    play.disabled = slider.disabled = actions.length < 2;
    [slider.max, slider.value] = [`${actions.length || 1}`, `${view.frame}`];
    if (document.activeElement !== zoom)
      zoom.value = viewport.info ? `${Math.round(actions.zoom * 100)}` : "";
    for (const [n, name] of [state.kernel, state.compare].entries()) {
      showKernels[n](kernelNamed(stage.kernels, name).name);
    }
    showWindows();
    showLoaded(actions.length, (index) => viewport.prefetcher.has(index));
  }

  stage.addEventListener("update", update);
  update();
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
