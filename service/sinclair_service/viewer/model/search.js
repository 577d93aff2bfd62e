/** What the words in the search box ask of QIDO-RS, and the order of what is found. */

import { readDates } from "./typed-dates.js";

/** @import { ListedStudy } from "./study-list.js" */

/** @typedef {Record<string, string>} Keys */
/**
 * QIDO-RS has no "or", so each attribute takes a request.
 * @typedef {object} Query
 * @property {Keys} keys
 * @property {Keys} [exact] To be asked too, unless the reply to `keys` surely holds these matches.
 */
/**
 * @typedef {object} Search
 * @property {string} words All of them, or "" for the list of every study.
 * @property {string} rest Those that are not the date.
 * @property {Query[]} queries
 * @property {string} reading A sentence that tells how a date was read, or "".
 */

/** @type {(typed: string, now: Date) => Search} */
export function readSearch(typed, now) {
  const words = typed.normalize("NFC").trim().replace(/\s+/g, " ");
  if (!words) return { words, rest: "", queries: [{ keys: {} }], reading: "" };
  const { dates, rest } = readDates(words, now);
  if (!dates.length) return { words, rest, queries: byText(words), reading: "" };
  // What looks like a date may be an ID or an accession number, or stand in a description.
  const literal = /^\S*\d\S*$/.test(words)
    ? byIdentifier(words)
    : [{ keys: containing("StudyDescription", words) }];
  const dated = dates.flatMap(({ key }) => byDate(key, rest)).map((keys) => ({ keys }));
  const reading = `Study date or birth date: ${dates.map(({ label }) => label).join(" or ")}.`;
  return { words, rest, queries: [...literal, ...dated], reading };
}

/** @type {(keyword: string, words: string) => Keys} */
const containing = (keyword, words) => ({ [keyword]: `*${words}*` });

/** @type {(name: string) => string[]} */
const wordsOf = (name) => name.split(/[\s,^=]+/).filter(Boolean);

/** @type {(words: string) => Keys} It takes any order and any accents, and needs no wildcard. */
const fuzzyName = (words) => ({ PatientName: wordsOf(words).join(" "), fuzzymatching: "true" });

/** @type {(words: string) => Query[]} */
const byIdentifier = (words) =>
  ["PatientID", "AccessionNumber"].map((keyword) => ({
    keys: containing(keyword, words),
    exact: /[*?]/.test(words) ? undefined : { [keyword]: words },
  }));

/** @type {(words: string) => Query[]} */
function byText(words) {
  const others = [containing("StudyDescription", words)];
  // Fuzzy matching finds only the starts of words, and so not Schmidt in Müller-Schmidt.
  if (wordsOf(words).length) others.push(containing("PatientName", wordsOf(words).join("*")));
  if (/\p{L}/u.test(words)) others.push(fuzzyName(words));
  return [...byIdentifier(words), ...others.map((keys) => ({ keys }))];
}

/** @type {(date: string, rest: string) => Keys[]} */
function byDate(date, rest) {
  /** @type {Keys[]} */
  const either = [{ StudyDate: date }, { PatientBirthDate: date }];
  if (!wordsOf(rest).length) return either;
  const other = containing(/^\S*\d\S*$/.test(rest) ? "PatientID" : "StudyDescription", rest);
  return [...either.map((keys) => ({ ...keys, ...fuzzyName(rest) })), { ...either[0], ...other }];
}

/**
 * Each study once: first by the whole ID, then by the whole accession number, then by whole words
 * of the name, and the latest first among equals. Of two patients in a study, the better match stays.
 * @template {ListedStudy} T
 * @param {Search} search
 * @param {T[]} found
 * @returns {T[]}
 */
export function ranked(search, found) {
  /** @type {(a: T, b: T) => number} */
  const order = (a, b) =>
    rankOf(search, a) - rankOf(search, b) || (b.date + b.time).localeCompare(a.date + a.time);
  /** @type {Map<string, T>} */
  const best = new Map();
  // The list of every study keeps the source's order, so that a further page only adds to its end.
  for (const one of search.words ? found.toSorted(order) : found)
    if (!best.has(one.study)) best.set(one.study, one);
  return [...best.values()];
}

/** @type {(text: string) => string} */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** @type {(search: Search, study: ListedStudy) => number} */
function rankOf({ words, rest }, { patient, accession }) {
  const typed = [words, rest].filter(Boolean);
  const [wanted, name] = [rest, patient.name].map((text) => wordsOf(folded(text)));
  return [
    typed.includes(patient.id),
    typed.map(folded).includes(folded(patient.id)),
    typed.map(folded).includes(folded(accession)),
    wanted.every((word) => name.includes(word)),
    wanted.every((word) => name.some((part) => part.startsWith(word))),
    true,
  ].indexOf(true);
}
