/** Files that were dropped on the page, as stacks. The service keeps none, so each picture sends its file. */
/// <reference lib="es2024.collection" />

import { explain } from "../dom.js";
import { joined } from "../model/labels.js";
import { contradicts, identityOf, studyTimeOf } from "../model/patient.js";
import { inReadingOrder } from "../model/reading-order.js";
import { newKey } from "../model/stack.js";
import { request } from "./api.js";
import { isSkipped, MAX_FILES, originOf, TOO_MANY, UNREADABLE } from "./folders.js";

export { filesOf } from "./folders.js";

/** @import { About } from "../model/patient.js" */
/** @import { Frame, Info, Query, Stack } from "../model/stack.js" */
/**
 * @typedef {Record<"name" | "id" | "issuer" | "universal_issuer" | "birth_date" | "sex", string | null>} Stated
 * @typedef {"study" | "study_date" | "study_time" | "study_description" | "accession" | "series_description"} Texts
 * @typedef {Info & Record<Texts, string | null> & { patient: Stated, series_number: number | null, image_type: string[] }} FileInfo
 * @typedef {Frame & { about: About, key: string, instance: string }} DroppedFrame
 * @typedef {Omit<Stack, "frames"> & { frames: DroppedFrame[] }} DroppedStack
 * @typedef {{ name: string, reason: string }} Failure
 * @typedef {{ stacks: DroppedStack[], failures: Failure[] }} Dropped
 * @typedef {Awaited<ReturnType<typeof readFile>>} Read
 */

const AT_ONCE = 3;
const MAX_FRAMES = 100_000;
const SMALL = 2 << 20;
const AS_JSON = { accept: "application/json" };
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

/**
 * Given any file, it gives a stack or a failure.
 * @param {File[]} files
 * @param {(done: number) => void} progress
 * @param {AbortSignal} [signal] Stops the reading, which then rejects.
 * @returns {Promise<Dropped>}
 */
export async function readFiles(files, progress, signal) {
  if (files.length > MAX_FILES) return refusal(TOO_MANY.name, explain(TOO_MANY.problem));
  const waiting = files
    .filter((file) => !isSkipped(file.name))
    .sort((a, b) => inOrder(originOf(a).path, originOf(b).path));
  if (files.length && !waiting.length)
    return refusal(files[0].name, "A DICOMDIR or a hidden file is not an image. Drop its folder.");
  /** @type {(Read | Failure)[]} */
  const outcomes = [];
  const turns = waiting.entries();
  let done = files.length - waiting.length;
  const keepReading = async () => {
    for (const [n, file] of turns) {
      const name = originOf(file).path;
      outcomes[n] = await readFile(file, signal).catch((why) => ({ name, reason: explain(why) }));
      signal?.throwIfAborted();
      progress(++done);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, keepReading));
  const failures = outcomes.filter((outcome) => "reason" in outcome);
  const leftOut = `${failures.length} of ${waiting.length} files were left out; the list names them`;
  const read = outcomes.filter((outcome) => "frames" in outcome);
  const stacks = [...Map.groupBy(read.sort(byPatientAndSeries), seriesOf).values()].flatMap(
    (series) => stacksOf(series, failures.length ? [leftOut] : []),
  );
  return { stacks, failures };
}

/** @type {(name: string, reason: string) => Dropped} */
const refusal = (name, reason) => ({ stacks: [], failures: [{ name, reason }] });

/** @type {(a: Read, b: Read) => number} A patient's latest study comes first. */
const byPatientAndSeries = (a, b) =>
  inOrder(a.identity, b.identity) ||
  inOrder(studyTimeOf(b.about), studyTimeOf(a.about)) ||
  inOrder(a.about.study, b.about.study) ||
  (a.info.series_number ?? Number.MAX_VALUE) - (b.info.series_number ?? Number.MAX_VALUE);

/** @param {Read} file With neither a series' UID nor an ID, nothing ties it to another. */
function seriesOf({ info, about, identity, frames }) {
  if (info.series) return `${about.study} ${info.series}`;
  if (!about.patient.id) return frames[0].key;
  return JSON.stringify([identity, about.study, about.date, info.modality, info.series_number]);
}

/**
 * One stack, unless the files contradict each other on whose they are.
 * @param {Read[]} series
 * @param {string[]} warnings
 */
function stacksOf(series, warnings) {
  const parts = [...Map.groupBy(series, (file) => file.identity).values()];
  const patients = parts.map(([file]) => file.about.patient);
  if (!patients.some((a) => patients.some((b) => contradicts(a, b))))
    return [stackOf(series, warnings)];
  const conflict = "Other files of this series name another patient, and are listed apart";
  return parts.map((part) => stackOf(part, [conflict, ...warnings]));
}

/** @type {(files: Read[], warnings: string[]) => DroppedStack} */
function stackOf(files, warnings) {
  const ordered = inReadingOrder(files);
  const [{ info, about, file }] = ordered;
  const number = info.series_number !== null && `Series ${info.series_number}`;
  return {
    key: newKey(),
    frames: ordered.flatMap(({ frames }) => frames),
    start: 1,
    titles: [
      joined([studyTimeOf(about), info.study_description], " · "),
      joined([number, info.series_description], " · ") || file.name,
    ],
    warnings,
    modality: info.modality ?? "",
    reach: files.every(({ file }) => file.size < SMALL) ? undefined : 0,
  };
}

/**
 * @param {File} file
 * @param {AbortSignal} [reading]
 */
async function readFile(file, reading) {
  const { problem } = originOf(file);
  if (problem) throw new Error(problem);
  // Otherwise fetch would fail, as it does when there is no network.
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => Promise.reject(new Error(UNREADABLE)));
  /** @type {(frame: number, query: Query, signal?: AbortSignal) => Promise<Response>} */
  const post = (frame, query, signal) =>
    request("render", { ...query, frame: `${frame}` }, { method: "POST", body: file, signal });
  /** @type {FileInfo} */
  const info = await (await post(1, AS_JSON, reading)).json();
  if (info.frames > MAX_FRAMES) throw new Error(`it has more than ${MAX_FRAMES} frames`);
  const [group, about, instance] = [{ info, slices: false }, aboutOf(info), `file-${newKey()}`];
  /** @type {DroppedFrame[]} */
  const frames = Array.from({ length: info.frames }, (_, n) => ({
    render: post.bind(null, n + 1),
    describe: async (signal) => (await post(n + 1, AS_JSON, signal)).json(),
    values: (query) => post(n + 1, { ...query, ...AS_JSON }),
    key: `${instance}/${n + 1}`,
    instance,
    group,
    about,
  }));
  const { position, orientation } = info;
  Object.assign(frames[0], { info, position, orientation });
  return {
    ...{ file, info, about, frames, identity: identityOf(about.patient) },
    number: info.instance_number ?? Number.MAX_VALUE,
    localizer: info.image_type[2] === "LOCALIZER",
    // A first frame's position does not stand for a multi-frame file.
    ...(frames.length === 1 && { position, orientation }),
  };
}

/** @type {(info: FileInfo) => About} */
const aboutOf = ({ patient, study, study_date, study_time, accession }) => ({
  patient: {
    name: patient.name ?? "",
    id: patient.id ?? "",
    issuer: [patient.issuer, patient.universal_issuer].join("\\").replace(/\\$/, ""),
    birthDate: patient.birth_date ?? "",
    sex: patient.sex ?? "",
  },
  study: study ?? "",
  date: study_date ?? "",
  time: study_time ?? "",
  accession: accession ?? "",
});
