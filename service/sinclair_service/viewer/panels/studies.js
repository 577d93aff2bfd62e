/** The searchable list of studies and their series. */

import { explain, find, make } from "../dom.js";
import { onChange, state } from "../model/state.js";
import {
  CONFLICT,
  dateOf,
  hasWarning,
  PATIENT,
  pathOf,
  patientOf,
  request,
  search,
  searchStudy,
  text,
} from "../network/api.js";

/** @import { Model } from "../network/api.js" */

const PAGE = 25;
const THUMBNAIL = 72;
const MAX_TRIED_FOR_THUMBNAIL = 4;
const SEARCHED = ["PatientName", "PatientID", "AccessionNumber", "StudyDescription"];
const INCOMPLETE =
  "This PACS cannot search for a part of a word, so studies may be missing. Try the whole ID.";
const NOT_IMAGES = ["SR", "PR", "KO", "DOC", "ECG", "REG", "RTSTRUCT", "RTPLAN", "RTRECORD"];

/** @typedef {(study: string, series: string, slot: number) => void} Choose */

/** @type {(model: Model) => string} */
export const studyOf = (model) => text(model, "0020000D");

/** @type {(series: Model[]) => string} The UID of the first that holds images, if any does. */
export const firstImages = (series) =>
  text(
    series.find((model) => !NOT_IMAGES.includes(text(model, "00080060"))),
    "0020000E",
  );

/** @param {string} study */
export async function seriesOf(study) {
  const includefield = `0008103E,00200011,${PATIENT}`;
  const { matches, conflict } = await searchStudy(`${pathOf(study)}/series`, { includefield });
  const series = matches.toSorted((a, b) => +text(a, "00200011") - +text(b, "00200011"));
  return { series, conflict };
}

/**
 * Gives the studies that it first lists.
 * @param {Choose} choose
 */
export function bindStudies(choose) {
  const input = find("#search", HTMLInputElement);
  const list = find("#studies", HTMLElement);
  const status = find("#list-status", HTMLElement);
  const more = find("#more", HTMLButtonElement);
  let [limit, turn, typing, marked] = [PAGE, 0, 0, ""];

  async function refresh() {
    const [thisTurn, words] = [++turn, input.value.trim()];
    [status.textContent, more.hidden] = ["Searching…", true];
    /** @type {Model[]} */
    let studies = [];
    let warning = "";
    let outcome = words
      ? "No study matches. Try a part of a name or an ID."
      : "There are no studies yet.";
    try {
      const keys = SEARCHED.map((key) => ({
        [key]: `*${key === "PatientName" ? words.replace(/[\s,]+/g, "*") : words}*`,
      }));
      const common = { limit: `${limit}`, includefield: "00081030" };
      const pages = await Promise.all(
        (words ? keys : [{}]).map((key) => searchStudy("dicomweb/studies", { ...key, ...common })),
      );
      studies = [
        ...new Map(
          pages.flatMap((page) => page.matches).map((model) => [studyOf(model), model]),
        ).values(),
      ];
      if (thisTurn === turn) more.hidden = pages.every((page) => page.matches.length < limit);
      if (pages.some((page) => page.incomplete)) outcome = warning = INCOMPLETE;
    } catch (error) {
      outcome = `${explain(error)} Press Enter in the search box to try again.`;
    }
    if (thisTurn === turn) {
      list.replaceChildren(...studies.map((model) => studyEntry(model, choose)));
      status.textContent = studies.length ? warning : outcome;
      mark();
    }
    return studies;
  }

  input.oninput = () => {
    limit = PAGE;
    clearTimeout(typing);
    typing = setTimeout(refresh, 250);
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter") refresh();
  };
  more.onclick = () => {
    limit += PAGE;
    refresh();
  };
  onChange(() => {
    const now = `${state.views.map((view) => view.series)}`;
    if (marked !== now) mark();
    marked = now;
  });
  return refresh();
}

function mark() {
  for (const entry of document.querySelectorAll("details"))
    entry.open ||= state.views.some((view) => view.study === entry.dataset.uid);
  for (const button of find("#studies", HTMLElement).querySelectorAll("button")) {
    button.ariaCurrent = `${state.views.some((view) => view.series === button.dataset.uid)}`;
  }
}

/**
 * @param {Model} model
 * @param {Choose} choose
 */
function studyEntry(model, choose) {
  const study = studyOf(model);
  const date = dateOf(text(model, "00080020"));
  const details = [text(model, "00100020"), date, text(model, "00080061")]
    .filter(Boolean)
    .join(" · ");
  const name = make("b", text(model, "00100010") || "No name");
  const body = make("div");
  /** @type {ReturnType<typeof seriesOf> | undefined} */
  let listing;
  const list = () => {
    listing ??= seriesOf(study);
    return listing;
  };
  /** @param {number} slot */
  const openFirst = async (slot) => {
    const first = firstImages((await list().catch(() => undefined))?.series ?? []);
    if (first) choose(study, first, slot);
  };
  const words = make("span", name, make("small", details), make("small", text(model, "00081030")));
  const summary = make(
    "summary",
    words,
    besideButton("study", () => openFirst(1)),
  );
  const entry = make("details", summary, body);
  entry.dataset.uid = study;
  summary.onclick = (event) => {
    const shown = state.views[0].study === study;
    if (!shown) openFirst(0);
    if (entry.open && !shown) event.preventDefault(); // it is not to be folded, but opened
  };
  entry.ontoggle = async () => {
    if (!entry.open || body.querySelector("button")) return;
    body.replaceChildren(make("small", "Loading…"));
    try {
      const { series, conflict } = await list();
      const entries = series.map((member) => seriesEntry(study, member, conflict, choose));
      body.replaceChildren(...(conflict ? [make("strong", `⚠ ${CONFLICT}`)] : []), ...entries);
      mark();
    } catch (error) {
      listing = undefined;
      body.replaceChildren(make("small", `${explain(error)} Close the study and open it again.`));
    }
  };
  return entry;
}

/**
 * @param {string} study
 * @param {Model} model
 * @param {boolean} conflict Whether to say whose it is.
 * @param {Choose} choose
 */
function seriesEntry(study, model, conflict, choose) {
  const [series, modality, count] = ["0020000E", "00080060", "00201209"].map((tag) =>
    text(model, tag),
  );
  const canvas = make("canvas");
  const details = [
    modality,
    count && `${count} ${count === "1" ? "instance" : "instances"}`,
  ].filter(Boolean);
  const name = text(model, "0008103E") || `Series ${text(model, "00200011")}`;
  const button = make("button", canvas, make("span", name, make("small", details.join(" · "))));
  if (conflict) button.lastElementChild?.append(make("small", patientOf(model).join(" · ")));
  [button.className, button.dataset.uid] = ["series", series];
  button.onclick = () => choose(study, series, 0);
  button.disabled = NOT_IMAGES.includes(modality) && modality !== "PR";
  // Without its thumbnail a series still opens, and then says what is wrong with it.
  if (button.disabled) return make("div", button);
  if (modality !== "PR") drawThumbnail(canvas, study, series, +count).catch(() => {});
  return make(
    "div",
    button,
    besideButton("series", () => choose(study, series, 1)),
  );
}

/** @type {(what: string, open: () => void) => HTMLElement} */
function besideButton(what, open) {
  const button = make("button");
  button.className = "beside";
  button.title = button.ariaLabel = `Open this ${what} beside`;
  button.onclick = (event) => {
    event.preventDefault();
    event.stopPropagation();
    open();
  };
  return button;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {string} study
 * @param {string} series
 * @param {number} count Of its instances, or 0 if that is not known.
 */
async function drawThumbnail(canvas, study, series, count) {
  const side = Math.round(THUMBNAIL * devicePixelRatio);
  const query = { viewport: `${side},${side}` };
  let reply = await request(`${pathOf(study, series)}/thumbnail`, query);
  // It is withheld because it may name the patient, as this list does anyway.
  if (hasWarning(reply, "thumbnail-withheld"))
    reply = (await renderInstance(study, series, count, query).catch(() => undefined)) ?? reply;
  const picture = await createImageBitmap(await reply.blob());
  [canvas.width, canvas.height] = [side, side];
  canvas
    .getContext("2d")
    ?.drawImage(picture, (side - picture.width) >> 1, (side - picture.height) >> 1);
}

/**
 * The first of a few instances near the series' middle that has a picture. A video has none.
 * @param {string} study
 * @param {string} series
 * @param {number} count
 * @param {Record<string, string>} query
 */
async function renderInstance(study, series, count, query) {
  const offset = Math.min(Math.floor(count / 2), Math.max(count - MAX_TRIED_FOR_THUMBNAIL, 0));
  const page = { offset: `${offset}`, limit: `${MAX_TRIED_FOR_THUMBNAIL}` };
  for (const model of await search(`${pathOf(study, series)}/instances`, page)) {
    const path = `${pathOf(study, series, text(model, "00080018"))}/rendered`;
    const reply = await request(path, query).catch(() => undefined);
    if (reply) return reply;
  }
}
