/** Fetches one picture of a stack. */

import { askFor, queryOf } from "../model/picture.js";
import { describe, geometryOf, infoOf } from "../model/stack.js";
import { warningsOf } from "./api.js";

/** @import { Order, Picture } from "../model/picture.js" */

/** @type {(order: Order, place: number, signal: AbortSignal) => Promise<Picture>} */
export async function loadPicture(order, place, signal) {
  const frame = order.stack.frames[place - 1];
  // Only the frame itself can say whether it has the VOI LUT that is asked for.
  const known = order.look.voi ? frame.info : geometryOf(frame);
  const asked = askFor(order, place, known ?? (await describe(frame, signal)));
  const start = performance.now();
  const [reply] = await Promise.all([
    frame.render(queryOf(asked), signal),
    infoOf(frame) ?? describe(frame, signal),
  ]);
  const [blob, { headers }] = [await reply.blob(), reply];
  return {
    ...asked,
    blob,
    warnings: warningsOf(headers),
    hit: headers.get("X-Cache") === "hit",
    served: Number(headers.get("Server-Timing")?.match(/total;dur=([\d.]+)/)?.[1] ?? 0),
    milliseconds: performance.now() - start,
  };
}
