/** The search box, and the list of the studies that it finds. */

import { explain, find, setText } from "../dom.js";
import { readSearch } from "../model/search.js";
import { findStudies, findStudy } from "../network/studies.js";
import { StudyRows } from "./study-rows.js";

/** @import { ListedStudy } from "../model/study-list.js" */
/** @import { Model } from "../network/api.js" */
/** @import { Choose, Open } from "./study-rows.js" */

const PAGE = 25;
const TYPING_PAUSE_MS = 300;

/** @type {StudyRows | undefined} */
let rows;
/** @type {Open[]} */
let open = [];
/** @type {{ studies: ListedStudy[], searched: boolean } | undefined} */
let found;
/** @type {Map<string, ListedStudy | undefined>} Open studies that were looked up by their UIDs. */
let pinned = new Map();
let requests = new AbortController();
let [limit, typing] = [PAGE, 0];

const searchBox = () => find("#search", HTMLInputElement);
const moreButton = () => find("#more", HTMLButtonElement);

/**
 * Gives the studies that it first lists.
 * @param {Choose} choose
 */
export function bindStudies(choose) {
  rows = new StudyRows(find("#studies", HTMLElement), choose);
  searchBox().oninput = () => {
    limit = PAGE;
    startOver();
    typing = setTimeout(refresh, TYPING_PAUSE_MS);
  };
  searchBox().onkeydown = (event) => {
    if (event.key === "Enter") refresh();
  };
  moreButton().onclick = () => {
    limit += PAGE;
    refresh();
  };
  for (const type of ["popstate", "drop"]) addEventListener(type, () => rows?.forgetClicks());
  return refresh();
}

/** For a new credential: nothing that the earlier one has found or asked for remains. */
export function reloadStudies() {
  [searchBox().value, limit, found] = ["", PAGE, undefined];
  rows?.forgetClicks();
  draw();
  return refresh();
}

/** @param {Open[]} now What the panes hold. */
export function showOpen(now) {
  open = now.filter(({ study }) => study);
  draw();
}

/** Cancels the search that is under way or due. */
function startOver() {
  clearTimeout(typing);
  requests.abort();
  requests = new AbortController();
  moreButton().hidden = true;
  say("Searching…");
}

/** @returns {Promise<Model[]>} None if a later search has taken its place. */
async function refresh() {
  startOver();
  const [{ signal }, search] = [requests, readSearch(searchBox().value, new Date())];
  const { studies, more, warnings, errors } = await findStudies(search, limit, signal);
  if (signal.aborted) return [];
  if (limit === PAGE) find("#list", HTMLElement).scrollTop = 0;
  [found, pinned] = [{ studies, searched: search.words !== "" }, new Map()];
  moreButton().hidden = !more;
  if (errors.length) {
    const outcome = studies.length ? "Studies may be missing." : "The search failed.";
    warnings.push(failure(outcome, errors[0]));
  }
  const none = search.words
    ? "No study matches. Try a name, an ID, an accession number or a date."
    : "There are no studies yet.";
  const notes = studies.length || warnings.length ? warnings : [none];
  say([search.reading, ...notes].join(" ").trim(), warnings.length > 0);
  draw();
  return studies.map(({ model }) => model);
}

/** Nothing is pinned above the matches of a search, where it would pass for the best of them. */
function draw() {
  const { studies = [], searched = false } = found ?? {};
  const listed = new Set(studies.map(({ study }) => study));
  const absent = found && !searched ? open.filter(({ study }) => !listed.has(study)) : [];
  for (const one of absent) if (!pinned.has(one.study)) pin(one);
  const above = [...new Set(absent.map(({ study }) => pinned.get(study)))].filter((one) => !!one);
  rows?.show([...above, ...studies], open, searched);
}

/** @param {Open} one */
async function pin(one) {
  const { signal } = requests;
  pinned.set(one.study, undefined);
  try {
    const study = await findStudy(one, signal);
    if (signal.aborted) return;
    pinned.set(one.study, study);
    draw();
    find("#list", HTMLElement).scrollTop = 0;
  } catch (error) {
    if (!signal.aborted) say(failure("The open study could not be listed.", error), true);
  }
}

/** @type {(outcome: string, error: unknown) => string} */
const failure = (outcome, error) =>
  `${outcome} ${explain(error)} Press Enter in the search box to try again.`;

/** @type {(sentences: string, warns?: boolean) => void} */
function say(sentences, warns = false) {
  const status = find("#list-status", HTMLElement);
  setText(status, sentences);
  status.classList.toggle("warns", warns);
}
