/** Whose an image is. What counts as only spelling follows the service's sources/patients.py. */

/**
 * @typedef {object} Patient As DICOM writes each value, and "" where it is unknown.
 * @property {string} name With its carets, and an equals sign between component groups.
 * @property {string} id
 * @property {string} issuer By name, and after a backslash by Universal Entity ID.
 * @property {string} birthDate
 * @property {string} sex
 *
 * @typedef {object} About
 * @property {Patient} patient
 * @property {string} study The UID.
 * @property {string} date
 * @property {string} time
 * @property {string} accession
 */

/** @type {(name: string) => string[]} In letters, in ideographs and by sound (PS3.5 6.2.1). */
const groupsOf = (name) =>
  name
    .split("=")
    .map((group) => group.replace(/[\s^,]+/g, " ").trim())
    .filter(Boolean);

/** @type {(text: string) => string} By way of upper case, so that ß equals SS. */
const folded = (text) => text.trim().toUpperCase().toLowerCase();

/** @param {Patient} patient */
function identifiers({ id, issuer, birthDate }) {
  const [named, universal = ""] = issuer.split("\\");
  return [id.trim(), folded(named), universal.trim(), birthDate.trim().replaceAll(".", "")];
}

/**
 * An empty value contradicts nothing, and two names agree if any of their groups do.
 * @param {Patient} a
 * @param {Patient} b
 */
export function contradicts(a, b) {
  const [names, otherNames] = [a, b].map(({ name }) => groupsOf(folded(name)));
  const named = names.length && otherNames.length;
  if (named && !names.some((group) => otherNames.includes(group))) return true;
  const others = identifiers(b);
  return identifiers(a).some((value, n) => value && others[n] && value !== others[n]);
}

/** @type {(a: Patient, b: Patient) => boolean} One ID, and nothing that speaks against it. */
export const samePatient = (a, b) =>
  Boolean(a.id.trim()) && a.id.trim() === b.id.trim() && !contradicts(a, b);

/** @type {(patient: Patient) => string} Equal for two that differ only in spelling. */
export const identityOf = (patient) =>
  JSON.stringify([groupsOf(folded(patient.name)), identifiers(patient)]);

/** @type {(name: string) => string} */
export const nameOf = (name) => groupsOf(name).join(" = ");

/** @type {(date: string) => string} Older files write dots between the parts. */
export const dateOf = (date) => date.replace(/^(\d{4})\.?(\d\d)\.?(\d\d)$/, "$1-$2-$3");

/** @type {(about: About) => string} The date, with the time to the minute. */
export function studyTimeOf({ date, time }) {
  const [, hour, minute] = time.match(/^(\d\d):?(\d\d)?/) ?? [];
  const clock = minute ? `${hour}:${minute}` : hour && `${hour} h`;
  return date && [dateOf(date), clock].filter(Boolean).join(" ");
}

/** @param {Patient} patient */
export function idOf({ id, issuer }) {
  const by = issuer.split("\\").find(Boolean);
  return id && by ? `${id} (${by})` : id;
}

/** @type {(about: About) => string[]} For a pane's corner. */
export const patientLines = ({ patient }) => [
  nameOf(patient.name) || "Name unknown",
  idOf(patient) || "ID unknown",
];
