/** A study in the list, which unfolds to show its series. */

import { explain, make } from "../dom.js";
import { firstImages, seriesOfPatient, studyLines } from "../model/study-list.js";
import { CONFLICT } from "../network/api.js";
import { listSeries } from "../network/studies.js";
import { besideButton, seriesRow } from "./series-row.js";

/** @import { ListedStudy } from "../model/study-list.js" */
/** @import { SeriesList } from "../network/studies.js" */

/** @typedef {{ study: string, series: string, patient: string }} Choice */
/**
 * @callback Pick
 * @param {StudyRow} row
 * @param {Promise<Choice | undefined> | Choice} choice There is none if the series cannot be listed.
 * @param {boolean} beside
 * @returns {void}
 */

export class StudyRow {
  #body = make("div");
  #requests = new AbortController();
  /** @type {Promise<SeriesList | undefined> | undefined} */
  #listing;
  /** @type {SeriesList | undefined} */
  #listed;
  /** @type {string[]} */
  #openSeries = [];
  #pick;

  /**
   * @param {ListedStudy} about
   * @param {Pick} pick
   * @param {(row: StudyRow) => boolean} isOpen Whether a click on it is only to fold or unfold it.
   */
  constructor(about, pick, isOpen) {
    this.about = about;
    this.#pick = pick;
    const lines = studyLines(about).map((line) => make("small", line));
    const words = make("span", make("b", about.patient.name || "No name"), ...lines);
    const beside = besideButton("study", () => this.#openFirst(true));
    const summary = make("summary", words, beside);
    this.element = make("details", summary, this.#body);
    this.element.dataset.uid = about.study;
    this.element.ontoggle = () => this.element.open && this.#list();
    summary.onclick = (event) => {
      if (!isOpen(this)) this.#openFirst(false);
      else if (this.element.open && !this.#listing)
        this.#list(); // the last attempt failed
      else return;
      event.preventDefault();
    };
  }

  /** Whether it is known to hold more than one patient. */
  get conflict() {
    return this.#listed?.conflict ?? false;
  }

  /** Whether one of the open series is of the patient whom it names. */
  get patientIsOpen() {
    return this.#patientSeries().some(({ series }) => this.#openSeries.includes(series));
  }

  /** @param {string[]} series Those of this study that are open. */
  mark(series) {
    this.#openSeries = series;
    this.element.classList.toggle("current", series.length > 0);
    for (const button of this.#body.querySelectorAll("button"))
      if (button.dataset.uid) button.ariaCurrent = `${series.includes(button.dataset.uid)}`;
  }

  /** It leaves the page, and asks for nothing more. */
  remove() {
    this.#requests.abort();
    this.element.remove();
  }

  #patientSeries() {
    const series = this.#listed?.series ?? [];
    return this.conflict ? seriesOfPatient(series, this.about.patient) : series;
  }

  /** @param {boolean} beside */
  #openFirst(beside) {
    this.element.open = true;
    const { study, patient } = this.about;
    const choice = this.#list().then((listed) => {
      const series = firstImages(this.#patientSeries());
      return listed && { study, series, patient: listed.conflict ? patient.id : "" };
    });
    this.#pick(this, choice, beside);
  }

  #list() {
    this.#listing ??= this.#showSeries();
    return this.#listing;
  }

  async #showSeries() {
    const [{ study, patient }, { signal }] = [this.about, this.#requests];
    this.#body.replaceChildren(make("small", "Loading…"));
    try {
      // A click on the row is followed even if a search has replaced the row meanwhile.
      this.#listed = await listSeries(study, patient.id);
    } catch (error) {
      this.#listing = undefined;
      const advice = `Its series could not be listed. ${explain(error)} Click the study to try again.`;
      this.#body.replaceChildren(warning(advice));
      return undefined;
    }
    const { series, conflict, warnings } = this.#listed;
    const rows = series.map((one) => {
      const choice = { study, series: one.series, patient: conflict ? one.patient.id : "" };
      return seriesRow(study, one, {
        named: conflict,
        shared: series.some((other) => other !== one && other.series === one.series),
        open: (beside) => this.#pick(this, choice, beside),
        signal,
      });
    });
    const notes = conflict ? [`${CONFLICT}.`, ...warnings] : warnings;
    this.#body.replaceChildren(...notes.map(warning), ...rows);
    this.mark(this.#openSeries);
    return this.#listed;
  }
}

/** @param {string} sentence */
function warning(sentence) {
  const element = make("strong", `⚠ ${sentence}`);
  element.role = "alert";
  return element;
}
