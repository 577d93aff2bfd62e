/** Starts the viewer, and opens the series or the files that the reader chooses. */

import { explain, find, focusStage } from "./dom.js";
import { bindHistory } from "./history.js";
import { followLink } from "./model/link.js";
import { close, failed, open, opened, progressed } from "./model/opening.js";
import { patientsShown } from "./model/state.js";
import { request, takeTokenFromLink, untilReady } from "./network/api.js";
import { filesOf, readFiles } from "./network/files.js";
import { studyOf } from "./network/studies.js";
import { showBanner } from "./panels/banner.js";
import { bindControls } from "./panels/controls.js";
import { showDropped } from "./panels/dropped.js";
import { bindPlanes } from "./panels/plane-controls.js";
import { bindSidebar, showSidebar } from "./panels/sidebar.js";
import { bindSignIn } from "./panels/sign-in.js";
import { bindStates } from "./panels/states.js";
import { bindStudies, reloadStudies, showOpen } from "./panels/studies.js";
import { bindPlayer } from "./panes/player.js";
import { Stage } from "./panes/stage.js";
import { dispatch, onChange, redraw, state } from "./store.js";
import { bindGestures } from "./tools/gestures.js";
import { bindKeys } from "./tools/keys.js";

/** @type {AbortController | undefined} That of the latest drop. */
let dropping;

takeTokenFromLink();
const stage = new Stage();
const service = await untilReady((text) =>
  stage.viewports[0].pane.showMessage("Waiting for the service", text),
);
// The very first request may need a sign-in.
let keepAddress = () => {};
bindSignIn(() => {
  forgetAll();
  keepAddress();
});
stage.start(await (await request("kernels")).json());
for (const [n, viewport] of stage.viewports.entries()) {
  bindGestures(viewport);
  bindStates(viewport.pane.part(".states"), n);
  viewport.pane.part(".close").onclick = () => dispatch(close, n);
}
bindKeys();
bindControls(stage);
bindPlanes();
bindPlayer(stage);
bindSidebar();
bindFiles();
showWhatIsOpen();
keepAddress = bindHistory(() => takeTokenFromLink() && forgetAll());
redraw();

const studies = await bindStudies(choose).catch(() => []); // a sign-out may cut it short
// Opening some patient unasked is right only for the demo, or where there is no other.
if (
  studies.length &&
  (service.demo || studies.length === 1) &&
  !state.views.some((view) => view.opening) &&
  !dropping
) {
  dispatch(open, { study: studyOf(studies[0]) });
  keepAddress();
}

/** @type {(content: Partial<import("./model/state.js").View>, beside: boolean) => void} */
function choose(content, beside) {
  dispatch(open, content, beside);
  showSidebar(false);
  focusStage();
}

/** For another credential: nothing that the last one opened may stay. */
function forgetAll() {
  dropping?.abort();
  dispatch(followLink, "");
  showDropped(undefined, () => {});
  reloadStudies();
}

function showWhatIsOpen() {
  let listed = "";
  // The banner changes with the pictures, and never a refresh later.
  onChange(() => {
    showBanner(patientsShown(state));
    const open = state.views
      .filter((view) => view.study)
      .map(({ study, series }) => ({ study, series }));
    if (listed !== JSON.stringify(open)) showOpen(open);
    listed = JSON.stringify(open);
  });
}

function bindFiles() {
  const chooser = find("#file", HTMLInputElement);
  chooser.onchange = () => {
    openFiles(Promise.resolve([...(chooser.files ?? [])]));
    chooser.value = "";
  };
  find("#open", HTMLElement).onclick = () => chooser.click();
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    if (event.dataTransfer?.types.includes("Files")) openFiles(filesOf(event.dataTransfer));
  });
}

/** @param {Promise<File[]>} dropped */
async function openFiles(dropped) {
  dropping?.abort();
  dropping = new AbortController();
  const { signal } = dropping;
  dispatch(open, {});
  const opening = state.openings;
  try {
    const files = await dropped;
    const progress = (/** @type {number} */ done) =>
      dispatch(progressed, opening, `File ${done} of ${files.length}`);
    const read = await readFiles(files, progress, signal);
    signal.throwIfAborted();
    showDropped(read, (stack, beside) => choose({ stack }, beside));
    if (!read.stacks.length) throw new Error(reasonsOf(read.failures));
    dispatch(opened, opening, read.stacks[0]);
  } catch (error) {
    dispatch(failed, opening, explain(error));
  }
}

/** @param {{ name: string, reason: string }[]} failures The list beside the panes has all of them. */
function reasonsOf(failures) {
  const named = failures
    .slice(0, 5)
    .map(({ name, reason }) => `${name}: ${reason.replace(/\.$/, "")}`);
  return named.length ? `no file can be shown. ${named.join(". ")}` : "there are no files in it";
}
