/** A series' volume, as three planes. */

import { Planes } from "../model/planes.js";
import { describe } from "../model/stack.js";
import { ITS_VOLUME } from "../model/state.js";
import { pathOf, request } from "./api.js";
import { readSeries } from "./series.js";

const POLL_MS = 250;

/**
 * Waits until the service has loaded the volume.
 * @param {import("../model/state.js").View} view
 * @param {number} wanted
 * @param {(text: string) => void} progress
 * @param {AbortSignal} signal
 */
export async function readPlanes({ study, series, image }, wanted, progress, signal) {
  const path = pathOf(study, series);
  const holding = wanted === ITS_VOLUME && image ? { volumeinputreference: image } : undefined;
  /** @type {() => Promise<{ volumes: import("../model/planes.js").Volume[], chosen?: number | null }>} */
  const list = async () => (await request(`${path}/volume`, holding, { signal })).json();
  const [{ volumes, chosen }, slices] = await Promise.all([list(), readSeries(study, series)]);
  const index = chosen ?? Math.min(Math.max(wanted, 1), volumes.length) - 1;
  /** @type {import("../model/stack.js").Frame["render"]} */
  const cut = (query, signal) => request(`${path}/renderedmpr`, query, { signal });
  const reference = volumes.length ? { volumeinputreference: volumes[index].reference } : undefined;
  const first = cut({ ...reference, viewport: "8,8" }, signal);
  const pause = () => new Promise((done) => setTimeout(done, POLL_MS));
  while (!(await Promise.race([first, pause()]))) {
    const share = (await list()).volumes[index]?.loaded ?? 0;
    progress(`The volume is ${Math.floor(100 * share)}% loaded`);
  }
  await slices.locate?.().catch(() => {}); // without their places, the planes meet in the middle
  const middle = slices.frames.find((frame) => volumes[index].reference === withFrame(frame.image));
  const sample = middle ?? slices.frames[slices.start - 1];
  return new Planes(volumes, index, slices, sample, await describe(sample, signal), cut);
}

/** @type {(image?: string) => string} As the service names a volume's image. */
const withFrame = (image = "") => (image.includes(",") ? image : `${image},1`);
