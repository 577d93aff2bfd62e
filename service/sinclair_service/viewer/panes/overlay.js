/** What is drawn over a picture: its scale bar and its marks. */

import { makeSvg } from "../dom.js";
import { screenAt } from "../model/geometry.js";
import { calibration, ellipseOf } from "../model/marks.js";
import { infoOf } from "../model/stack.js";

/** @import { Point } from "../model/geometry.js" */
/** @import { Picture } from "./viewport.js" */

const ELLIPSE_SIDES = 72;
const LETTER = 7.2;
const LINE = 16;

/**
 * @param {SVGElement} svg
 * @param {Picture} picture
 */
export function drawOverlay(svg, picture) {
  const [width, height] = picture.scene.viewport.map((side) => side / devicePixelRatio);
  /** @type {(at: Point) => number[]} In CSS pixels from the corner. */
  const place = (at) =>
    screenAt(picture.view, picture.scene, at).map(
      (offset, n) => offset / devicePixelRatio + [width, height][n] / 2,
    );
  const marks = (picture.frame.marks ?? []).map((mark) => drawMark(mark, place, width, height));
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.replaceChildren(...scaleBar(picture, width, height), ...marks);
}

/** @type {(picture: Picture, width: number, height: number) => Element[]} */
function scaleBar({ frame, view }, width, height) {
  const info = infoOf(frame);
  // An ultrasound's pixels are shown square, whatever its regions say.
  const [tall, wide] = info?.pixel_spacing ?? [];
  if (!info || !tall || Math.abs(tall / wide / info.pixel_aspect - 1) > 0.01) return [];
  const { divisor, words } = calibration(info);
  const perMillimetre = (view.zoom * divisor) / Math.min(tall, wide) / devicePixelRatio;
  const most = Math.min(width / 4, 200) / perMillimetre;
  const decade = 10 ** Math.floor(Math.log10(most));
  const millimetres = +(
    decade * ([5, 2].find((factor) => factor * decade <= most) ?? 1)
  ).toPrecision(1);
  const [length, y] = [millimetres * perMillimetre, height - 34];
  const d = `M${(width - length) / 2} ${y - 5}v5h${length}v-5`;
  const text = `${millimetres} mm${words}`;
  const label = makeSvg("text", { x: width / 2, y: y - 7, "text-anchor": "middle" }, text);
  return [makeSvg("g", { class: "scale" }, makeSvg("path", { d }), label)];
}

/**
 * @param {import("../model/marks.js").Mark} mark
 * @param {(at: Point) => number[]} place
 * @param {number} width
 * @param {number} height
 */
function drawMark({ kind, ends, text }, place, width, height) {
  const outline = (kind === "ellipse" ? around(ellipseOf(ends)) : ends).map(place);
  const handles = ends.map(place).map(([cx, cy]) => makeSvg("circle", { cx, cy, r: 4 }));
  const lines = text.split("\n");
  const [xs, ys] = [0, 1].map((n) => outline.map((point) => point[n]));
  const room = LETTER * Math.max(...lines.map((line) => line.length));
  const fits = Math.max(...xs) + 10 + room < width;
  const x = fits ? Math.max(...xs) + 10 : Math.max(Math.min(Math.min(...xs), width - room), 4);
  const top = fits ? (Math.min(...ys) + Math.max(...ys)) / 2 : Math.max(...ys) + 22;
  const y = Math.min(top, height - LINE * lines.length);
  return makeSvg(
    "g",
    { class: `mark ${kind}` },
    makeSvg("polyline", { points: outline.join(" ") }),
    ...handles,
    ...lines.map((line, n) => makeSvg("text", { x, y: y + n * LINE }, line)),
  );
}

/** @type {(ellipse: number[]) => Point[]} */
const around = ([x, y, across, down]) =>
  Array.from({ length: ELLIPSE_SIDES + 1 }, (_, n) => {
    const angle = (2 * Math.PI * n) / ELLIPSE_SIDES;
    return [x + across * Math.cos(angle), y + down * Math.sin(angle)];
  });
