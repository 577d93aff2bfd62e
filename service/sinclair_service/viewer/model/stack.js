/** The frames that are scrolled through, whatever they come from. */

/**
 * @typedef {{ center: number, width: number, function: string, explanation?: string }} Window
 * @typedef {Record<"left" | "right" | "top" | "bottom", string>} Edges
 * @typedef {{ x: number, y: number, width: number, height: number, pixel_spacing: number[] }} Region
 * @typedef {object} Info What the info route says of a frame.
 * @property {number} columns
 * @property {number} rows
 * @property {number} frames
 * @property {number} pixel_aspect
 * @property {number[] | null} pixel_spacing
 * @property {string} spacing_source
 * @property {number | null} magnification
 * @property {string | null} modality
 * @property {Region[]} ultrasound_regions
 * @property {Edges | null} edges
 * @property {number[] | null} position
 * @property {number[] | null} orientation
 * @property {string | null} frame_of_reference
 * @property {number | null} slice_thickness
 * @property {string | null} series
 * @property {number | null} instance_number
 * @property {number | null} frame_time
 * @property {number[] | null} [frame_times] Each frame's, if they are not all the same.
 * @property {string | null} [laterality]
 * @property {boolean} [labels] Whether it is always drawn with the kernel nearest.
 * @property {boolean} [slide] Whether it is one tile of a whole-slide image.
 * @property {boolean} colour
 * @property {boolean} lossy_source
 * @property {string | null} window_unit
 * @property {Window[]} windows
 * @property {{ voi: number, explanation: string }[]} voi_luts
 * @property {Window | null} default_window
 *
 * @typedef {Record<string, string>} Query
 * @typedef {object} Frame
 * @property {(query: Query, signal: AbortSignal) => Promise<Response>} render
 * @property {(signal?: AbortSignal) => Promise<Info>} describe
 * @property {(query: Query) => Promise<Response>} [values]
 * @property {{ info?: Info, slices: boolean, mixed?: boolean }} group Shared by frames of one size:
 *   those of an instance, or parallel slices. It is `mixed` once two are seen to differ in their pixels.
 * @property {string} key No other picture's pixels have it, so marks are kept by it.
 * @property {string} instance The frames of one file share it.
 * @property {string} [image] Its SOP Instance UID; in a multi-frame image, with a comma and its number.
 * @property {import("./patient.js").About} about
 * @property {number[] | null} [position]
 * @property {number[] | null} [orientation]
 * @property {Info} [info]
 *
 * @typedef {object} Stack
 * @property {string} key
 * @property {Frame[]} frames
 * @property {number} start
 * @property {string[]} titles
 * @property {string[]} warnings
 * @property {string} modality
 * @property {string} [study]
 * @property {string} [series]
 * @property {string} [presentation] The presentation state that it is shown under.
 * @property {number} [reach] How far to fetch ahead, if not as usual.
 * @property {import("./planes.js").Planes} [planes] The three of which it is one.
 * @property {() => Promise<void>} [locate] Finds the positions that the listing did not give.
 */

let serial = 0;

/** A stack that is opened again is fetched again, since its files may have been replaced. */
export const newKey = () => `${++serial}`;

/**
 * A frame's info, or that of another in its group, for its size. Asking for every slice's would
 * halve the pictures that a distant link can carry.
 * @param {Frame} frame
 */
export const geometryOf = ({ info, group }) => info ?? (group.mixed ? undefined : group.info);

/** @param {Frame} frame The same, if its group's edges hold for it too. */
export const infoOf = (frame) =>
  frame.group.slices || !frame.group.info?.orientation ? geometryOf(frame) : frame.info;

/** @type {(info: Info) => string} */
const pixelsOf = (info) => `${[info.columns, info.rows, info.pixel_aspect, info.pixel_spacing]}`;

/**
 * @param {Frame} frame
 * @param {AbortSignal} [signal]
 */
export async function describe(frame, signal) {
  if (frame.info) return frame.info;
  const [info, { group }] = [await frame.describe(signal), frame];
  Object.assign(frame, { info, position: info.position, orientation: info.orientation });
  group.mixed ||= Boolean(group.info) && pixelsOf(info) !== pixelsOf(group.info ?? info);
  group.info = info;
  return info;
}
