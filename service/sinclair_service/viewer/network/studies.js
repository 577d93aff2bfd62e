/** Searches for studies, and lists their series. */

import { ranked } from "../model/search.js";
import { firstImages, listedAlike, seriesOfPatient } from "../model/study-list.js";
import { hasWarning, pathOf, request, text } from "./api.js";

/** @import { Keys, Query, Search } from "../model/search.js" */
/** @import { ListedPatient, ListedSeries, ListedStudy } from "../model/study-list.js" */
/** @import { Model } from "./api.js" */

/** @typedef {{ models: Model[], more: boolean, conflict: boolean, warnings: string[] }} Page */
/** @typedef {{ series: ListedSeries[], conflict: boolean, warnings: string[] }} SeriesList */

const PATIENT_FIELDS = "00100010,00100020,00100030,00100040";
const STUDY_FIELDS = "00080061,00081030,00100030,00100040";
const WARNINGS = {
  "search-incomplete":
    "The PACS could not be searched in full, so entries may be missing. Try the whole ID.",
  "folder-unreachable": "The folder cannot be reached, so this is the last known list.",
  "index-behind": "The index cannot be updated now, so recent entries may be missing.",
  "upstream-warning": "The PACS answered with a warning, so entries may be missing.",
};

/** @type {(model: Model) => string} */
export const studyOf = (model) => text(model, "0020000D");

/**
 * What the queries that succeed have found, with the errors of the others.
 * @param {Search} search
 * @param {number} limit For each query.
 * @param {AbortSignal} signal
 */
export async function findStudies(search, limit, signal) {
  /** @type {unknown[]} */
  const errors = [];
  /** @type {(keys: Keys) => Promise<Page | undefined>} */
  const ask = (keys) =>
    studyPage({ ...keys, limit: `${limit}` }, signal).catch((error) => void errors.push(error));
  /** @type {(query: Query) => Promise<(Page | undefined)[]>} */
  const answer = async ({ keys, exact }) => {
    const page = await ask(keys);
    // A study in conflict is given under only one of the patients that match.
    const whole = page && !page.more && !page.conflict && !page.warnings.length;
    return exact && !whole ? [await ask(exact), page] : [page];
  };
  const pages = (await Promise.all(search.queries.map(answer))).flat().filter((page) => !!page);
  const found = pages.flatMap(({ models }) => models.map(listedStudy));
  return {
    studies: ranked(search, found),
    more: pages.some((page) => page.more),
    warnings: [...new Set(pages.flatMap((page) => page.warnings))],
    errors,
  };
}

/**
 * One study. If it holds two patients, it is given under the one whose series this is.
 * @param {{ study: string, series: string }} open
 * @param {AbortSignal} signal
 * @returns {Promise<ListedStudy | undefined>}
 */
export async function findStudy({ study, series }, signal) {
  const { models, conflict } = await studyPage({ StudyInstanceUID: study }, signal);
  const listed = models.map(listedStudy).find((one) => one.study === study);
  if (!listed || !conflict) return listed;
  const all = (await listSeries(study, "", signal)).series;
  return { ...listed, patient: (all.find((one) => one.series === series) ?? listed).patient };
}

/**
 * In the order of their numbers. A series that holds this patient beside another is listed for both.
 * @param {string} study
 * @param {string} patient An ID, or "".
 * @param {AbortSignal} [signal]
 * @returns {Promise<SeriesList>}
 */
export async function listSeries(study, patient, signal) {
  const path = `${pathOf(study)}/series`;
  const includefield = `0008103E,00200011,${PATIENT_FIELDS}`;
  const page = await pageOf(path, { includefield }, signal);
  const series = page.models.map(listedSeries);
  // A PACS may show the conflict only in that it lists the series under another ID than the study.
  const conflict =
    page.conflict || series.some(({ patient: { id } }) => patient && id && id !== patient);
  if (conflict && patient) {
    const { models } = await pageOf(path, { includefield, PatientID: patient }, signal);
    for (const one of models.map(listedSeries))
      if (!series.some((had) => had.series === one.series && listedAlike(had.patient, one.patient)))
        series.push(one);
  }
  const warnings = page.more ? [...page.warnings, "Not all series are listed."] : page.warnings;
  return { series: series.toSorted((a, b) => +a.number - +b.number), conflict, warnings };
}

/**
 * The UID of the first series that holds images, or "". In a conflict it is one of this patient's.
 * @param {string} study
 * @param {string} patient An ID.
 */
export async function firstSeries(study, patient = "") {
  const { series, conflict } = await listSeries(study, patient);
  return firstImages(conflict && patient ? seriesOfPatient(series, patient) : series);
}

/** @type {(keys: Keys, signal: AbortSignal) => Promise<Page>} */
const studyPage = (keys, signal) =>
  pageOf("dicomweb/studies", { ...keys, includefield: STUDY_FIELDS }, signal);

/** @type {(path: string, query: Keys, signal?: AbortSignal) => Promise<Page>} */
async function pageOf(path, query, signal) {
  const reply = await request(path, query, { signal });
  const warned = Object.entries(WARNINGS).filter(([code]) => hasWarning(reply, code));
  return {
    models: await reply.json(),
    more: hasWarning(reply, "more-results"),
    conflict: hasWarning(reply, "patient-conflict"),
    warnings: warned.map(([, sentence]) => sentence),
  };
}

/** @type {(model: Model) => ListedPatient} */
const listedPatient = (model) => ({
  name: text(model, "00100010"),
  id: text(model, "00100020"),
  birthDate: text(model, "00100030"),
  sex: text(model, "00100040"),
});

/** @type {(model: Model) => ListedStudy & { model: Model }} */
const listedStudy = (model) => ({
  model,
  study: studyOf(model),
  patient: listedPatient(model),
  date: text(model, "00080020"),
  time: text(model, "00080030"),
  accession: text(model, "00080050"),
  modalities: text(model, "00080061"),
  description: text(model, "00081030"),
  instances: +text(model, "00201208"),
});

/** @type {(model: Model) => ListedSeries} */
const listedSeries = (model) => ({
  series: text(model, "0020000E"),
  patient: listedPatient(model),
  number: text(model, "00200011"),
  modality: text(model, "00080060"),
  description: text(model, "0008103E"),
  instances: +text(model, "00201209"),
});
