/** Keeps the list's rows in step with what is found and what is open, and passes on their clicks. */

import { listedAlike, studyLines } from "../model/study-list.js";
import { StudyRow } from "./study-row.js";

/** @import { ListedPatient, ListedStudy } from "../model/study-list.js" */
/** @import { Choice, Pick } from "./study-row.js" */

/** @typedef {(choice: Choice, beside: boolean) => void} Choose */
/** @typedef {{ study: string, series: string }} Open */

export class StudyRows {
  /** @type {Map<string, StudyRow>} By all that a row shows, so that one that changes is made anew. */
  #rows = new Map();
  /** @type {Map<string, ListedPatient>} For a study, the patient under whom it was last chosen. */
  #chosenAs = new Map();
  /** @type {Open[]} */
  #open = [];
  #searched = false;
  #turn = 0;
  #picking = Promise.resolve();
  #list;
  #choose;

  /**
   * @param {HTMLElement} list
   * @param {Choose} choose
   */
  constructor(list, choose) {
    this.#list = list;
    this.#choose = choose;
  }

  /**
   * A study is unfolded when it comes to be both listed and open, and can then be folded.
   * @param {ListedStudy[]} studies
   * @param {Open[]} open
   * @param {boolean} searched Whether these are the matches of a search.
   */
  show(studies, open, searched) {
    const [rowsBefore, openBefore] = [this.#rows, this.#open];
    [this.#rows, this.#open, this.#searched] = [new Map(), open, searched];
    for (const about of studies) {
      const key = `${[about.study, about.patient.name, about.instances, studyLines(about)]}`;
      const row = rowsBefore.get(key) ?? new StudyRow(about, this.#pick, this.#isOpen);
      const series = seriesIn(open, about.study);
      const settled = rowsBefore.has(key) && seriesIn(openBefore, about.study).length;
      if (series.length && !settled) row.element.open = true;
      row.mark(series);
      this.#rows.set(key, row);
    }
    for (const [key, row] of rowsBefore) if (!this.#rows.has(key)) row.remove();
    // A row that stays in its place keeps the focus.
    for (const [n, { element }] of [...this.#rows.values()].entries())
      if (this.#list.children[n] !== element)
        this.#list.insertBefore(element, this.#list.children[n] ?? null);
  }

  /** A click that still waits for its study's series is not to open anything. */
  forgetClicks() {
    this.#turn++;
    this.#chosenAs.clear();
  }

  /** @type {(row: StudyRow) => boolean} A search for a study's other patient is to open that one. */
  #isOpen = (row) => {
    const { study, patient } = row.about;
    if (!seriesIn(this.#open, study).length) return false;
    if (!this.#searched) return true;
    const chosen = this.#chosenAs.get(study);
    return chosen ? listedAlike(chosen, patient) : !row.conflict || row.patientIsOpen;
  };

  /** @type {Pick} Replies come in any order, but the clicks count in theirs. */
  #pick = ({ about }, choice, beside) => {
    const turn = beside ? this.#turn : ++this.#turn;
    const earlier = beside ? this.#picking : undefined;
    this.#picking = Promise.allSettled([earlier]).then(async () => {
      const chosen = await choice;
      if (!chosen || turn !== this.#turn) return;
      this.#chosenAs.set(about.study, about.patient);
      this.#choose(chosen, beside);
    });
  };
}

/** @type {(open: Open[], study: string) => string[]} */
const seriesIn = (open, study) =>
  open.filter((one) => one.study === study).map(({ series }) => series);
