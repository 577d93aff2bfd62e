/** The picture by which the list shows a series. */

import { hasWarning, pathOf, request, text } from "./api.js";

/** @import { ListedSeries } from "../model/study-list.js" */

const MAX_TRIED = 4;

/**
 * @param {string} study
 * @param {ListedSeries} listed
 * @param {number} side In pixels.
 * @param {AbortSignal} signal
 */
export async function readThumbnail(study, listed, side, signal) {
  const query = { viewport: `${side},${side}` };
  let reply = await request(`${pathOf(study, listed.series)}/thumbnail`, query, { signal });
  // It is withheld because it may name the patient, as the list does anyway.
  if (hasWarning(reply, "thumbnail-withheld"))
    reply = (await renderInstance(study, listed, query, signal).catch(() => undefined)) ?? reply;
  return createImageBitmap(await reply.blob());
}

/**
 * The first of a few instances near the series' middle that has a picture. A video has none.
 * @param {string} study
 * @param {ListedSeries} listed
 * @param {Record<string, string>} query
 * @param {AbortSignal} signal
 */
async function renderInstance(study, { series, instances }, query, signal) {
  const offset = Math.min(Math.floor(instances / 2), Math.max(instances - MAX_TRIED, 0));
  const page = { offset: `${offset}`, limit: `${MAX_TRIED}` };
  const listing = await request(`${pathOf(study, series)}/instances`, page, { signal });
  for (const model of await listing.json()) {
    const path = `${pathOf(study, series, text(model, "00080018"))}/rendered`;
    const reply = await request(path, query, { signal }).catch(() => undefined);
    if (reply) return reply;
  }
}
