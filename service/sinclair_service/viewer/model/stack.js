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
 * @property {{ info?: Info, slices: boolean }} group Shared by frames of one size: the frames of an
 *   instance, or parallel slices.
 * @property {string} [path] Of the stored frame.
 * @property {string[]} patientLines The patient as its instance names them, or the name of its file.
 * @property {number[] | null} [position]
 * @property {number[] | null} [orientation]
 * @property {Info} [info]
 * @property {import("./marks.js").Mark[]} [marks]
 *
 * @typedef {object} Stack
 * @property {string} key
 * @property {Frame[]} frames
 * @property {number} start
 * @property {string[]} titles
 * @property {string[]} warnings
 * @property {string} modality
 * @property {string} [patient] The ID.
 * @property {string} [presentation] The presentation state that it is shown under.
 * @property {number} [reach] How far to fetch ahead, if not as usual.
 * @property {import("./planes.js").Planes} [planes] The three of which it is one.
 * @property {() => Promise<void>} [locate] Finds the positions that the listing did not give.
 */

let serial = 0;

/** A stack that is opened again is fetched again, since its files may have been replaced. */
export const newKey = () => `${++serial}`;

/**
 * A frame's info, or its group's if that has the same edges. Asking for every slice's would
 * halve the pictures that a distant link can carry.
 * @param {Frame} frame
 */
export function infoOf({ info, group }) {
  return info ?? (group.slices || !group.info?.orientation ? group.info : undefined);
}

/**
 * @param {Frame} frame
 * @param {AbortSignal} [signal]
 */
export async function describe(frame, signal) {
  frame.info ??= await frame.describe(signal);
  [frame.position, frame.orientation] = [frame.info.position, frame.info.orientation];
  frame.group.info = frame.info;
  return frame.info;
}
