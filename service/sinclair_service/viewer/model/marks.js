/** The probe, the length and the ellipse. A mark is kept in its frame's coordinates. */

import { explain } from "../dom.js";
import { warningsOf } from "../network/api.js";
import { commaSeparated } from "./geometry.js";
import { brief, joined } from "./labels.js";
import { describe, infoOf } from "./stack.js";

/** @import { Point } from "./geometry.js" */
/** @import { Frame, Info } from "./stack.js" */
/**
 * @typedef {object} Mark
 * @property {string} kind
 * @property {Point[]} ends A probe's point, a length's ends, or two corners of an ellipse's box.
 * @property {string} text
 */

const SPACING_NOTES = /** @type {Record<string, string>} */ ({
  detector: "at the detector",
  unknown: "spacing unknown",
});

/** @type {(source: string) => string} */
const spacingNote = (source) => (source in SPACING_NOTES ? ` (${SPACING_NOTES[source]})` : "");

/**
 * What a length at the stated spacing is divided by, and the words that say where it then holds.
 * @param {Pick<Info, "spacing_source" | "magnification" | "modality">} info
 */
export function calibration({ spacing_source, magnification, modality }) {
  if (!magnification || magnification === 1)
    return { divisor: 1, words: spacingNote(spacing_source) };
  const where = modality === "MG" ? "in the breast" : "estimated in the patient";
  return { divisor: magnification, words: ` (${where}, magnification ${brief(magnification)})` };
}

/**
 * A length needs no network. The others are asked for once the pointer is lifted.
 * @param {Mark} mark
 * @param {Frame} frame
 * @param {boolean} done
 */
export async function measure(mark, frame, done) {
  const { kind, ends } = mark;
  mark.text = kind === "length" && frame.info ? lengthOf(ends, frame.info) : "…";
  if (!done) return;
  const asked =
    kind === "length"
      ? describe(frame).then((info) => lengthOf(ends, info))
      : valuesOf(ends, frame);
  const text = await asked.catch(explain);
  if (mark.ends === ends) mark.text = text;
}

/** @param {Point[]} ends Its centre and its radii. */
export function ellipseOf([[x0, y0], [x1, y1]]) {
  return [(x0 + x1) / 2, (y0 + y1) / 2, Math.abs(x1 - x0) / 2, Math.abs(y1 - y0) / 2];
}

/** @type {(ends: Point[], info: Info) => string} */
function lengthOf(ends, info) {
  const [across, down] = [0, 1].map((n) => ends[1][n] - ends[0][n]);
  const spacing = spacingAt(ends, info);
  if (!spacing) return `${Math.hypot(across, down).toFixed(1)} px${spacingNote("unknown")}`;
  const { divisor, words } = calibration(info);
  const millimetres = Math.hypot(across * spacing[1], down * spacing[0]) / divisor;
  return `${millimetres.toFixed(millimetres < 1 ? 3 : 1)} mm${words}`;
}

/** @type {(ends: Point[], info: Info) => number[] | null} On ultrasound, one region must hold both. */
function spacingAt(ends, { pixel_spacing, ultrasound_regions }) {
  if (!ultrasound_regions.length) return pixel_spacing;
  const spacings = ultrasound_regions
    .filter((region) =>
      ends.every(
        ([x, y]) =>
          x >= region.x &&
          y >= region.y &&
          x <= region.x + region.width &&
          y <= region.y + region.height,
      ),
    )
    .map((region) => region.pixel_spacing);
  return new Set(spacings.map(String)).size === 1 ? spacings[0] : null;
}

/** @type {(ends: Point[], frame: Frame) => Promise<string>} */
async function valuesOf(ends, frame) {
  if (!frame.values) throw new Error("values are measured on the stored images only");
  const reply = await frame.values(
    ends.length > 1
      ? { ellipse: commaSeparated(ellipseOf(ends)) }
      : { point: commaSeparated(ends[0]) },
  );
  const values = await reply.json();
  const { modality } = infoOf(frame) ?? (await describe(frame));
  const { divisor, words } = calibration({ ...values, modality });
  const area = values.area_unit === "mm2" ? "mm²" : "px";
  return joined([
    ...[values, ...values.others, values.suv && { ...values.suv, label: "SUV", unit: "" }]
      .filter(Boolean)
      .map(statistics),
    values.count && `Min ${numbers(values.min)} · Max ${numbers(values.max)}`,
    values.count && values.suv && `SUV max ${numbers(values.suv.max)}`,
    values.count && `Area ${brief(values.area / divisor ** 2)} ${area}${words}`,
    values.suv_missing?.length && `No SUV: the file lacks ${values.suv_missing.join(", ")}`,
    ...warningsOf(reply.headers).map((text) => `⚠ ${text}`),
  ]);
}

/** @type {(quantity: Record<string, any>) => string} */
function statistics({ label, unit, value, mean, std }) {
  if ((value ?? mean ?? null) === null) return joined([label, "No value"], ": ");
  const amount = value === undefined ? `Mean ${numbers(mean)} ± ${numbers(std)}` : numbers(value);
  return joined([label, amount, unit], " ");
}

/** @type {(value: number | number[]) => string} One, or one for each of red, green and blue. */
const numbers = (value) =>
  [value]
    .flat()
    .map((number) => (Math.abs(number) < 100 ? brief(number) : `${+number.toFixed(1)}`))
    .join(", ");
