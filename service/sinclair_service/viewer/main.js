/** Starts the viewer, and opens the series or the files that the reader chooses. */

import { explain, find } from "./dom.js";
import { readPlanes } from "./model/planes.js";
import { change, changeView, EMPTY, NO_VOLUME, readLink, state } from "./model/state.js";
import { hasToken, request, signIn, takeTokenFromLink } from "./network/api.js";
import { readFiles } from "./network/files.js";
import { bindPresentations, readView } from "./network/presentations.js";
import { bindControls } from "./panels/controls.js";
import { bindPlanes } from "./panels/plane-controls.js";
import { bindStudies, firstImages, seriesOf, studyOf } from "./panels/studies.js";
import { Stage } from "./panes/stage.js";
import { Actions } from "./tools/actions.js";
import { bindGestures } from "./tools/gestures.js";
import { bindKeys } from "./tools/keys.js";

takeTokenFromLink();
const stage = new Stage();
const [{ pane: firstPane }, { pane: secondPane }] = stage.viewports;
const service = await untilReady();
if (service.access_control && !hasToken()) await signIn();
stage.kernels = await (await request("kernels")).json();
const actions = new Actions(stage);
let chosen = false;

for (const viewport of stage.viewports) bindGestures(viewport, actions);
bindKeys(actions);
bindControls(actions);
bindPlanes(actions, openVolume);
bindPresentations(stage, applyPresentation);
bindPage();
followLink();
const studies = await bindStudies(openSeries);
// Opening some patient unasked is right only for the demo, or where there is no other.
const first =
  state.views[0].study || ((service.demo || studies.length === 1) && studyOf(studies[0]));
if (first && !chosen) {
  const series = firstImages((await seriesOf(first).catch(() => undefined))?.series ?? []);
  if (series && !chosen) openSeries(first, series, 0);
}

async function untilReady() {
  for (;;) {
    try {
      return await (await request("readyz")).json();
    } catch (error) {
      firstPane.showMessage(
        "Waiting for the service",
        `${explain(error)} This page tries again by itself.`,
      );
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}

function followLink() {
  takeTokenFromLink();
  readLink();
  for (const slot of state.views.keys()) openView(slot);
  chosen = Boolean(state.views[0].study && state.views[0].series);
  if (!chosen)
    firstPane.showMessage(
      "Choose a series",
      "Pick a study from the list, or drop DICOM files here.",
    );
}

/** @param {number} slot Opens what its view names. */
function openView(slot) {
  const view = state.views[slot];
  const { study, series } = view;
  if (!study || !series || (slot && state.volume)) stage.close(slot);
  else if (state.volume) stage.open(slot, (progress) => readPlanes(study, series, progress));
  else stage.open(slot, () => readView(view));
}

/** @type {(slot: number, presentation: string) => void} It stays at the frame, if it can. */
function applyPresentation(slot, presentation) {
  const { study, series } = state.views[slot];
  const [view, at] = [{ ...EMPTY, study, series, presentation }, stage.viewports[slot].frame?.path];
  open(slot, view, () => readView(view, at));
}

/** @param {number} volume With 0, the series' slices. */
function openVolume(volume) {
  const { study, series, window, invert } = state.views[0];
  const views = state.views.map((_, n) =>
    n
      ? { ...EMPTY, ...(volume && { window, invert }) }
      : { ...EMPTY, study, series, window, invert },
  );
  change({ ...NO_VOLUME, volume, views, compare: "" });
  for (const slot of state.views.keys()) openView(slot);
}

/** @type {import("./panels/studies.js").Choose} */
function openSeries(study, series, wanted) {
  const slot = chosen ? wanted : 0;
  if (state.volume) openVolume(0);
  if (slot) change({ compare: "" });
  else if (study !== state.views[0].study) closeBeside(); // it may be another patient's
  open(slot, { study, series }, () => readView({ ...EMPTY, study, series }));
}

/** @param {FileList | null | undefined} list */
function openFiles(list) {
  const files = [...(list ?? [])];
  if (!files.length) return;
  if (state.volume) openVolume(0);
  closeBeside();
  open(0, {}, (progress) =>
    readFiles(files, (done) => progress(`File ${done} of ${files.length}`)),
  );
}

/**
 * @param {number} slot
 * @param {Partial<import("./model/state.js").View>} view
 * @param {Parameters<Stage["open"]>[1]} read
 */
function open(slot, view, read) {
  chosen = true;
  changeView(slot, { ...EMPTY, ...view });
  stage.open(slot, read);
  showSidebar(false);
  find("#stage", HTMLElement).focus({ focusVisible: false });
}

function closeBeside() {
  changeView(1, EMPTY);
  stage.close(1);
}

/** @param {boolean} shown Only a narrow screen hides it. */
function showSidebar(shown) {
  find("#sidebar", HTMLElement).classList.toggle("open", shown);
  find("#menu", HTMLElement).ariaExpanded = `${shown}`;
  if (shown && matchMedia("(pointer: fine)").matches) find("#search", HTMLElement).focus();
}

function bindPage() {
  const chooser = find("#file", HTMLInputElement);
  chooser.onchange = () => {
    openFiles(chooser.files);
    chooser.value = "";
  };
  secondPane.part(".close").onclick = closeBeside;
  find("#open", HTMLElement).onclick = () => chooser.click();
  find("#help", HTMLElement).onclick = () => find("#keys", HTMLDialogElement).showModal();
  find("#menu", HTMLElement).onclick = () => showSidebar(true);
  find("main", HTMLElement).addEventListener("pointerdown", () => showSidebar(false));
  addEventListener("keydown", (event) => event.key === "Escape" && showSidebar(false));
  addEventListener("hashchange", followLink);
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    openFiles(event.dataTransfer?.files);
  });
}
