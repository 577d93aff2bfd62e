/** The patient and the study of an instance, from the results of a search. */

import { contradicts } from "../model/patient.js";
import { text } from "./api.js";

/** @import { About, Patient } from "../model/patient.js" */
/** @import { Model } from "./api.js" */

/** For `includefield`, in the search for the study and in that for its instances. */
export const ABOUT_FIELDS =
  "00100010,00100020,00100021,00100024,00100030,00100040,00080020,00080030,00080050";

/**
 * What the instance leaves out is taken from its study, unless that may be another patient's.
 * @param {Model | undefined} instance
 * @param {Model | undefined} study
 * @param {boolean} conflict Whether the study names more than one patient.
 * @returns {About}
 */
export function aboutOf(instance, study, conflict) {
  const [stated, listed] = [patientOf(instance), patientOf(study)];
  const doubtful = conflict || contradicts(stated, listed);
  /** @type {(key: keyof Patient) => string} */
  const personal = (key) => stated[key] || (doubtful ? "" : listed[key]);
  /** @type {(tag: string) => string} */
  const field = (tag) => text(instance, tag) || (doubtful ? "" : text(study, tag));
  return {
    patient: {
      name: personal("name"),
      id: personal("id"),
      issuer: personal("issuer"),
      birthDate: personal("birthDate"),
      sex: personal("sex"),
    },
    study: text(study, "0020000D") || text(instance, "0020000D"),
    date: field("00080020"),
    time: field("00080030"),
    accession: field("00080050"),
  };
}

/** @type {(model: Model | undefined) => Patient} */
function patientOf(model) {
  const name = model?.["00100010"]?.Value?.[0] ?? "";
  // Some archives send a name as a plain string.
  const groups =
    typeof name === "object" ? [name.Alphabetic, name.Ideographic, name.Phonetic] : [name];
  const universal = text(model?.["00100024"]?.Value?.[0], "00400032");
  return {
    name: groups.join("=").replace(/=+$/, ""),
    id: text(model, "00100020"),
    issuer: text(model, "00100021") + (universal && `\\${universal}`),
    birthDate: text(model, "00100030"),
    sex: text(model, "00100040"),
  };
}
