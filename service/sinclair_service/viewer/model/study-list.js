/** What the list says of a study, and which series a click on it opens. */

import { joined } from "./labels.js";
import { dateOf } from "./patient.js";

/** @typedef {{ name: string, id: string, birthDate: string, sex: string }} ListedPatient */
/**
 * @typedef {object} ListedStudy
 * @property {string} study
 * @property {ListedPatient} patient In a study that holds two, the one by whom it was found.
 * @property {string} date
 * @property {string} time
 * @property {string} accession
 * @property {string} modalities
 * @property {string} description
 * @property {number} instances 0 if that is not known.
 */
/**
 * @typedef {object} ListedSeries
 * @property {string} series
 * @property {ListedPatient} patient
 * @property {string} number
 * @property {string} modality
 * @property {string} description
 * @property {number} instances 0 if that is not known.
 */

const NOT_IMAGES = ["SR", "PR", "KO", "DOC", "ECG", "REG", "RTSTRUCT", "RTPLAN", "RTRECORD"];

/** @type {(series: ListedSeries) => boolean} */
export const holdsImages = ({ modality }) => !NOT_IMAGES.includes(modality);

/** @type {(series: ListedSeries[]) => string} The UID of the first that holds images, or "". */
export const firstImages = (series) => series.find(holdsImages)?.series ?? "";

/** @type {(parts: string[]) => string} */
const line = (parts) => joined(parts, " · ");

/** @type {(time: string) => string} A TM value may end after the hour (PS3.5 6.2). */
const timeText = (time) =>
  time.replace(/^(\d\d):?(\d\d)?.*/, (_, hour, minute) => `${hour}:${minute ?? "00"}`);

/** @type {(patient: ListedPatient) => string} All but the name. */
export const patientLine = ({ id, birthDate, sex }) =>
  line([id, birthDate && `born ${dateOf(birthDate)}`, sex]);

/** @type {(study: ListedStudy) => string[]} Those that stand under the name. */
export const studyLines = ({ patient, date, time, modalities, description, accession }) =>
  [
    patientLine(patient),
    line([`${dateOf(date)} ${timeText(time)}`.trim(), modalities, description]),
    accession && `Accession ${accession}`,
  ].filter(Boolean);

/** @type {(series: ListedSeries) => string} */
export const seriesLine = ({ modality, instances }) =>
  line([modality, instances ? `${instances} ${instances === 1 ? "instance" : "instances"}` : ""]);

/** @type {(a: ListedPatient, b: ListedPatient) => boolean} As a study's files spell them. */
export const listedAlike = (a, b) =>
  a.id === b.id && a.name === b.name && a.birthDate === b.birthDate;

/**
 * Of a study in conflict, the series of this patient, or of any with this ID.
 * @param {ListedSeries[]} series With an entry for each patient in a series.
 * @param {ListedPatient | string} patient
 */
export const seriesOfPatient = (series, patient) =>
  series.filter((one) =>
    typeof patient === "string" ? one.patient.id === patient : listedAlike(one.patient, patient),
  );
