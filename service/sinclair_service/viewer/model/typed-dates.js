/** Finds a date among the words of a search, in the forms in which people type one. */

/**
 * @typedef {object} TypedDate
 * @property {string} key A DA value, or a range of two (PS3.4 C.2.2.2.5).
 * @property {string} label In words that have one reading.
 */

const MONTHS = `January February March April May June
  July August September October November December`.split(/\s+/);
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const MONTH = String.raw`(?<month>\d\d?)`;
const NAMED = `(?<month>${MONTHS.map((name) => `${name}|${name.slice(0, 3)}`).join("|")}|Sept)`;
const YEAR = String.raw`(?<year>(?:19|20)\d\d)`;
const ANY_YEAR = String.raw`(?<year>(?:19|20)?\d\d)`;

/** The first form that occurs is taken. With `either`, the day and the month may change places. */
const FORMS = [
  `${YEAR}[-/.]${MONTH}[-/.]${DAY}`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)`,
  String.raw`${DAY}\. ?${MONTH}\. ?${ANY_YEAR}`,
  String.raw`${DAY}(?<either>[-/])${MONTH}\k<either>${ANY_YEAR}`,
  `${DAY}[-/. ]*${NAMED}[-/., ]*${YEAR}`,
  `${DAY}-${NAMED}-${ANY_YEAR}`,
  `${NAMED}[. ]+${DAY}[, ]+${YEAR}`,
  `${NAMED}[-., ]+${YEAR}`,
  String.raw`${YEAR}-(?<month>\d\d)`,
  `${MONTH}[/.]${YEAR}`,
  "(?<relative>today|yesterday)",
].map((form) => new RegExp(`(?:^|[ ,]+)${form}(?:$|[ ,]+)`, "i"));

/**
 * Each reading of the date, and the other words. There is none of a day that does not exist.
 * @param {string} words With single spaces between them.
 * @param {Date} now
 * @returns {{ dates: TypedDate[], rest: string }}
 */
export function readDates(words, now) {
  for (const form of FORMS) {
    const match = form.exec(words);
    if (!match?.groups) continue;
    const dates = readingsOf(match.groups, now);
    return { dates, rest: dates.length ? words.replace(form, " ").trim() : words };
  }
  return { dates: [], rest: words };
}

/** @type {(parts: Record<string, string | undefined>, now: Date) => TypedDate[]} */
function readingsOf({ relative, either, day, month = "", year = "" }, now) {
  if (relative) {
    const back = relative.toLowerCase() === "today" ? 0 : 1;
    const then = new Date(now.getFullYear(), now.getMonth(), now.getDate() - back);
    return oneDay(then.getFullYear(), then.getMonth() + 1, then.getDate());
  }
  const y = year.length === 4 ? +year : latestYear(+year, now);
  const m = /\d/.test(month) ? +month : monthNumber(month);
  if (day === undefined) return wholeMonth(y, m);
  return [...oneDay(y, m, +day), ...(either && m !== +day ? oneDay(y, +day, m) : [])];
}

/** @type {(twoDigits: number, now: Date) => number} Neither a birth nor a study is in the future. */
const latestYear = (twoDigits, now) => now.getFullYear() - ((now.getFullYear() - twoDigits) % 100);

/** @type {(name: string) => number} */
const monthNumber = (name) =>
  MONTHS.findIndex((month) => month.toLowerCase().startsWith(name.toLowerCase())) + 1;

/** @type {(year: number, month: number) => number} It is 0 for a month that does not exist. */
const daysIn = (year, month) => (MONTHS[month - 1] ? new Date(year, month, 0).getDate() : 0);

/** @type {(year: number, month: number, day: number) => string} */
const da = (year, month, day) => `${year * 10000 + month * 100 + day}`;

/** @type {(year: number, month: number, day: number) => TypedDate[]} */
function oneDay(year, month, day) {
  if (day < 1 || day > daysIn(year, month)) return [];
  return [{ key: da(year, month, day), label: `${day} ${MONTHS[month - 1]} ${year}` }];
}

/** @type {(year: number, month: number) => TypedDate[]} */
function wholeMonth(year, month) {
  const last = daysIn(year, month);
  if (!last) return [];
  const key = `${da(year, month, 1)}-${da(year, month, last)}`;
  return [{ key, label: `${MONTHS[month - 1]} ${year}` }];
}
