/** A series in the list, with its thumbnail. */

import { make } from "../dom.js";
import { holdsImages, patientLine, seriesLine } from "../model/study-list.js";
import { readThumbnail } from "../network/thumbnails.js";

/** @import { ListedSeries } from "../model/study-list.js" */

const THUMBNAIL = 72;

/**
 * @param {string} study
 * @param {ListedSeries} listed
 * @param {object} row
 * @param {boolean} row.named Whether to say whose it is.
 * @param {boolean} row.shared Whether it holds two patients, so that a thumbnail may be the other's.
 * @param {(beside: boolean) => void} row.open
 * @param {AbortSignal} row.signal
 */
export function seriesRow(study, listed, { named, shared, open, signal }) {
  const { patient, modality, description, number } = listed;
  const lines = [seriesLine(listed), ...(named ? [patient.name, patientLine(patient)] : [])];
  const name = description || `Series ${number}`;
  const canvas = make("canvas");
  const words = make("span", name, ...lines.map((line) => make("small", line)));
  const button = make("button", canvas, words);
  [button.className, button.dataset.uid] = ["series", listed.series];
  button.onclick = () => open(false);
  button.disabled = !holdsImages(listed) && modality !== "PR";
  if (holdsImages(listed) && !shared) drawOnceInView(canvas, study, listed, signal);
  if (button.disabled) return make("div", button);
  const beside = besideButton("series", () => open(true));
  return make("div", button, beside);
}

/** @type {(what: string, open: () => void) => HTMLElement} */
export function besideButton(what, open) {
  const button = make("button");
  button.className = "beside";
  button.title = button.ariaLabel = `Open this ${what} beside`;
  button.onclick = (event) => {
    event.preventDefault();
    event.stopPropagation();
    open();
  };
  return button;
}

/**
 * A study may have a hundred series, whose thumbnails would hold up the pictures.
 * @param {HTMLCanvasElement} canvas
 * @param {string} study
 * @param {ListedSeries} listed
 * @param {AbortSignal} signal
 */
function drawOnceInView(canvas, study, listed, signal) {
  const observer = new IntersectionObserver(async (entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    const side = Math.round(THUMBNAIL * devicePixelRatio);
    // Without its thumbnail a series still opens, and then says what is wrong with it.
    const picture = await readThumbnail(study, listed, side, signal).catch(() => undefined);
    if (!picture) return;
    [canvas.width, canvas.height] = [side, side];
    canvas
      .getContext("2d")
      ?.drawImage(picture, (side - picture.width) >> 1, (side - picture.height) >> 1);
  });
  observer.observe(canvas);
  signal.addEventListener("abort", () => observer.disconnect());
}
