/** What the banner says of the patients and the studies on the screen. */

import { contradicts, dateOf, idOf, nameOf, samePatient, studyTimeOf } from "./patient.js";

/** @import { About, Patient } from "./patient.js" */
/**
 * @typedef {{ pane: number, about: About, laterality: string }} Shown Panes count from 0.
 * @typedef {{ kind: string, text: string, known: boolean }} Fact
 * @typedef {{ panes: string, facts: Fact[] }} Line It names no panes if it holds for all.
 * @typedef {{ alert: string, patients: (Line & { studies: Line[] })[] }} Banner
 */

const SIDES = new Map([
  ["R", "Right"],
  ["L", "Left"],
  ["B", "Both sides"],
  ["U", "Unpaired"],
]);

/**
 * It is in the order of the panes, so that nothing moves when another becomes active.
 * @param {Shown[]} shown
 * @returns {Banner}
 */
export function bannerOf(shown) {
  const ordered = shown.toSorted((a, b) => a.pane - b.pane);
  const patients = grouped(ordered, ({ about: a }, { about: b }) => ofOnePatient(a, b));
  return {
    alert: patients.length > 1 ? alertOf(shown.map(({ about }) => about.patient)) : "",
    patients: patients.map((panes) => {
      const studies = grouped(panes, (a, b) => studyKey(a) === studyKey(b));
      return {
        panes: patients.length > 1 ? panesOf(panes) : "",
        facts: patientFacts(panes.map(({ about }) => about.patient)),
        studies: studies.map((same) => ({
          panes: studies.length > 1 ? panesOf(same) : "",
          facts: studyFacts(same[0]),
        })),
      };
    }),
  };
}

/**
 * With no ID, only the images of one study are of one patient, as three planes are.
 * @type {(a: About, b: About) => boolean}
 */
const ofOnePatient = (a, b) =>
  a === b ||
  samePatient(a.patient, b.patient) ||
  (Boolean(a.study) && a.study === b.study && !contradicts(a.patient, b.patient));

/** @type {(patients: Patient[]) => string} */
const alertOf = (patients) =>
  patients.some((a) => patients.some((b) => contradicts(a, b)))
    ? "Different patients are on the screen"
    : "These may be different patients: an ID is missing";

/**
 * Each member agrees with every other, since a blank may agree with two that differ.
 * @param {Shown[]} shown
 * @param {(a: Shown, b: Shown) => boolean} agree
 */
function grouped(shown, agree) {
  /** @type {Shown[][]} */
  const groups = [];
  for (const one of shown) {
    const group = groups.find((members) => members.every((other) => agree(one, other)));
    if (group) group.push(one);
    else groups.push([one]);
  }
  return groups;
}

/** @type {(shown: Shown[]) => string} */
const panesOf = (shown) =>
  `${shown.length > 1 ? "Panes" : "Pane"} ${shown.map(({ pane }) => pane + 1).join(", ")}`;

/** @type {(shown: Shown) => string} */
const studyKey = (shown) => JSON.stringify([shown.about.study, studyFacts(shown)]);

/** @type {(kind: string, label: string, value: string, unknown: string) => Fact} */
const fact = (kind, label, value, unknown) => ({
  kind,
  text: value ? `${label} ${value}`.trim() : `${unknown} unknown`,
  known: Boolean(value),
});

/** @param {Patient[]} records Of one patient. One may say more than another. */
function patientFacts(records) {
  /** @type {(read: (patient: Patient) => string) => string} */
  const fullest = (read) => records.map(read).reduce((a, b) => (b.length > a.length ? b : a));
  const name = fullest((patient) => nameOf(patient.name));
  const born = fullest((patient) => dateOf(patient.birthDate));
  const sexes = new Set(records.map(({ sex }) => sex.toUpperCase()).filter(Boolean));
  return [
    fact("name", "", name, "Name"),
    fact("id", "ID", fullest(idOf), "ID"),
    fact("born", "Born", born, "Birth date"),
    fact("sex", "Sex", [...sexes].join(" or "), "Sex"),
  ];
}

/** @param {Shown} shown */
function studyFacts({ about, laterality }) {
  const side = SIDES.get(laterality);
  return [
    fact("date", "Study", studyTimeOf(about), "Study date"),
    fact("accession", "Acc.", about.accession, "Acc."),
    fact("side", side ? "" : "Laterality", side ?? laterality, "Laterality"),
  ];
}
