/** The probe, the length and the ellipse. A mark is kept in its frame's coordinates. */

import { brief, joined } from "./labels.js";
import { activeSlot, shownFrameOf, slotsOf, stackOf } from "./state.js";

/** @import { Point } from "./geometry.js" */
/** @import { Frame, Info } from "./stack.js" */
/** @import { State } from "./state.js" */
/**
 * @typedef {object} Mark
 * @property {number} id
 * @property {string} on The key of the image or plane on which it was drawn.
 * @property {import("./patient.js").About} about
 * @property {string} kind
 * @property {Point[]} ends A probe's point, a length's ends, or two corners of an ellipse's box.
 * @property {string} text
 */

/** @type {(marks: Mark[], frame: Frame) => Mark[]} */
export const marksOn = (marks, frame) => marks.filter((mark) => mark.on === frame.key);

/** @type {(state: State, mark: Mark) => State} Adds or moves it, unless its series has been closed. */
export function putMark(state, mark) {
  const isOpen = slotsOf(state).some((slot) =>
    stackOf(state, slot)?.frames.some((frame) => frame.key === mark.on),
  );
  return isOpen ? { ...state, marks: [...removeMark(state, mark.id).marks, mark] } : state;
}

/** @type {(state: State, id: number) => State} */
export const removeMark = (state, id) => ({
  ...state,
  marks: state.marks.filter((mark) => mark.id !== id),
});

/** @type {(state: State, mark: Mark, text: string) => State} Not if it has been moved since. */
export const measured = (state, mark, text) => ({
  ...state,
  marks: state.marks.map((one) => (one === mark ? { ...mark, text } : one)),
});

/** @type {(state: State) => State} Those on the active pane's picture. */
export function clearMarks(state) {
  const frame = shownFrameOf(state, activeSlot(state));
  return { ...state, marks: state.marks.filter((mark) => mark.on !== frame?.key) };
}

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

/** @param {Point[]} ends Its centre and its radii. */
export function ellipseOf([[x0, y0], [x1, y1]]) {
  return [(x0 + x1) / 2, (y0 + y1) / 2, Math.abs(x1 - x0) / 2, Math.abs(y1 - y0) / 2];
}

/** @type {(ends: Point[], info: Info) => string} */
export function lengthText(ends, info) {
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

/** @type {(values: any, modality: string | null, warnings: string[]) => string} From the service's reply. */
export function valuesText(values, modality, warnings) {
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
    ...warnings.map((text) => `⚠ ${text}`),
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
