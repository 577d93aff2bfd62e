/** Files that were dropped on the page, as a stack. The service keeps none, so each picture sends its file. */

import { explain } from "../dom.js";
import { inReadingOrder } from "../model/reading-order.js";
import { newKey } from "../model/stack.js";
import { request } from "./api.js";

/** @import { Frame, Info, Query, Stack } from "../model/stack.js" */

const AT_ONCE = 3;
const MAX_FRAMES = 100_000;
const SMALL = 2 << 20;
const AS_JSON = { accept: "application/json" };

/**
 * @param {File[]} files
 * @param {(done: number) => void} progress
 * @returns {Promise<Stack>}
 */
export async function readFiles(files, progress) {
  const waiting = files.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  /** @type {(Awaited<ReturnType<typeof readFile>> | { name: string, error: unknown })[]} */
  const outcomes = [];
  const turns = waiting.entries();
  const keepReading = async () => {
    for (const [n, file] of turns) {
      outcomes[n] = await readFile(file).catch((error) => ({ name: file.name, error }));
      progress(n + 1);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, keepReading));
  const read = outcomes.filter((outcome) => "frames" in outcome);
  const failed = outcomes.filter((outcome) => "error" in outcome);
  if (!read.length) throw failed[0].error;
  const series = [...new Set(read.map((file) => file.series))];
  const frames = series
    .flatMap((uid) => inReadingOrder(read.filter((file) => file.series === uid)))
    .flatMap((file) => file.frames);
  const warnings = [
    series.length > 1 &&
      `These files are of ${series.length} series, one after another, and may be of several patients`,
    failed.length &&
      `${failed.length} of ${files.length} files were left out. ${failed[0].name}: ${explain(failed[0].error)}`,
  ];
  return {
    key: newKey(),
    frames,
    start: 1,
    titles: [],
    warnings: warnings.filter((warning) => typeof warning === "string"),
    modality: "",
    reach: files.every((file) => file.size < SMALL) ? undefined : 0,
  };
}

/** @param {File} body */
async function readFile(body) {
  /** @type {(frame: number, query: Query, signal?: AbortSignal) => Promise<Response>} */
  const post = (frame, query, signal) =>
    request("render", { ...query, frame: `${frame}` }, { method: "POST", body, signal });
  /** @type {Info} */
  const info = await (await post(1, AS_JSON)).json();
  const group = { info, slices: false };
  /** @type {Frame[]} */
  const frames = Array.from({ length: Math.min(info.frames, MAX_FRAMES) }, (_, n) => ({
    render: post.bind(null, n + 1),
    describe: async (signal) => (await post(n + 1, AS_JSON, signal)).json(),
    values: (query) => post(n + 1, { ...query, ...AS_JSON }),
    group,
    patientLines: [body.name],
  }));
  const { position, orientation, series } = info;
  Object.assign(frames[0], { info, position, orientation });
  // A first frame's position does not stand for a multi-frame file.
  const place = frames.length === 1 ? { position, orientation } : {};
  return { frames, series, number: info.instance_number ?? Number.MAX_VALUE, ...place };
}
