/** An OHIF extension that draws enlarged stacks with Sinclair's kernels. See docs/ohif.md. */

import { addLabel, BUILT_IN } from "./label.js";
import { apply, canShowStack, drawsWith, obstacle } from "./viewport.js";

const KERNELS = ["h2", "w3"];
const CHOICES = [...KERNELS, BUILT_IN];
const Q = 64;
const KEY = "sinclair-kernel";
const MAX_WAIT_MS = 30_000;
const UNFIT = "this version of OHIF does not fit";

const tables = new Map();
const followers = new Map();
let whyNoTables = "Sinclair's tables have not come yet";
let chosen = CHOICES.find((name) => name === localStorage.getItem(KEY)) ?? KERNELS[0];

export default {
  id: "@sinclair/ohif-extension-kernels",
  preRegistration({ appConfig }) {
    start(appConfig); // OHIF must not wait for us
  },
};

async function start(config) {
  fetchTables(config);
  for (const since = Date.now(); !window.cornerstone && Date.now() < since + MAX_WAIT_MS; ) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  try {
    const { eventTarget, Enums, getEnabledElements } = window.cornerstone;
    const on = (name, act) =>
      eventTarget.addEventListener(name, (event) => act(event.detail.element));
    on(Enums.Events.ELEMENT_ENABLED, follow);
    on(Enums.Events.ELEMENT_DISABLED, (element) => followers.get(element)?.stop());
    for (const { viewport } of getEnabledElements()) follow(viewport.element);
  } catch {
    addLabel(document.body, []).show(BUILT_IN, UNFIT);
  }
}

async function fetchTables({ sinclair, dataSources, defaultDataSourceName }) {
  try {
    const source = dataSources.find((candidate) => candidate.sourceName === defaultDataSourceName);
    const root = sinclair?.root ?? source.configuration.wadoRoot.replace(/\/dicomweb\/?$/, "");
    for (const name of KERNELS) {
      const table = await (await fetch(`${root}/kernels/${name}/ilut?q=${Q}`)).json();
      if (table.weights.length === Q) tables.set(name, table);
    }
  } catch {
    whyNoTables = "Sinclair's tables cannot be fetched";
  }
  refreshAll();
}

function refreshAll() {
  for (const follower of followers.values()) follower.refresh();
}

function choose(name) {
  chosen = name;
  localStorage.setItem(KEY, name);
  refreshAll();
}

function follow(element) {
  // OHIF also draws thumbnails and exports, in elements that no reader sees.
  if (followers.has(element) || !element.matches("[data-viewportid]")) return;
  const { Enums, getEnabledElement } = window.cornerstone;
  const label = addLabel(element.parentElement, CHOICES, choose);
  const listening = new AbortController();
  let [why, unfit] = ["", false];

  /** Gives the viewport, if its shader has changed. */
  function prepare() {
    const viewport = getEnabledElement(element)?.viewport;
    try {
      label.setVisible(!viewport || canShowStack(viewport)); // in a volume there is no choice
      why = unfit
        ? UNFIT
        : !viewport
          ? "no image is shown"
          : obstacle(viewport, window.cornerstone);
      why = chosen === BUILT_IN ? "" : why || (tables.has(chosen) ? "" : whyNoTables);
      return viewport && apply(viewport, why ? undefined : tables.get(chosen)) && viewport;
    } catch {
      [why, unfit] = [UNFIT, true];
    }
  }

  function refresh() {
    const changed = prepare();
    if (changed) changed.render();
    else if (why || chosen === BUILT_IN) label.show(BUILT_IN, why, chosen);
  }

  /** The label tells what has just been drawn, not what was asked for. */
  function rendered() {
    let drawn;
    try {
      drawn = KERNELS.find((name) => drawsWith(getEnabledElement(element).viewport, name));
    } catch {} // it then counts as not drawn
    let changed = prepare();
    if (!changed && !why && chosen !== BUILT_IN && drawn !== chosen) {
      unfit = true;
      changed = prepare();
    }
    label.show(drawn ?? BUILT_IN, drawn ? "" : why, chosen);
    if (changed) changed.render();
  }

  const { signal } = listening;
  for (const name of [Enums.Events.STACK_NEW_IMAGE, Enums.Events.CAMERA_MODIFIED]) {
    element.addEventListener(name, prepare, { signal });
  }
  element.addEventListener(Enums.Events.IMAGE_RENDERED, rendered, { signal });
  followers.set(element, {
    refresh,
    stop() {
      listening.abort();
      label.remove();
      followers.delete(element);
    },
  });
  label.show(BUILT_IN, "no image is shown", chosen);
}
