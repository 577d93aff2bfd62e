/** What is drawn over a picture: its scale bar and its marks. */

import { makeSvg } from "../dom.js";
import { screenAt } from "../model/geometry.js";
import { calibration, ellipseOf } from "../model/marks.js";
import { infoOf } from "../model/stack.js";
import { LINE, placeTexts } from "../model/text-layout.js";

/** @import { Point } from "../model/geometry.js" */
/** @import { Picture } from "../model/picture.js" */

const ELLIPSE_SIDES = 72;

/**
 * @param {SVGElement} svg
 * @param {Picture} picture
 * @param {import("../model/marks.js").Mark[]} marks
 */
export function drawOverlay(svg, picture, marks) {
  const [width, height] = picture.scene.viewport.map((side) => side / devicePixelRatio);
  /** @type {(at: Point) => number[]} In CSS pixels from the corner. */
  const place = (at) =>
    screenAt(picture.view, picture.scene, at).map(
      (offset, n) => offset / devicePixelRatio + [width, height][n] / 2,
    );
  const shapes = marks.map(({ kind, ends, text }) => ({
    kind,
    handles: ends.map(place),
    outline: (kind === "ellipse" ? around(ellipseOf(ends)) : ends).map(place),
    lines: text.split("\n"),
  }));
  const boxes = placeTexts(shapes, [width, height]);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.replaceChildren(
    ...scaleBar(picture, width, height),
    ...shapes.map((shape, n) => drawMark(shape, boxes[n])),
  );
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
 * @param {{ kind: string, handles: number[][], outline: number[][], lines: string[] }} mark
 * @param {import("../model/text-layout.js").Box} box Of its text.
 */
function drawMark({ kind, handles, outline, lines }, { x, y }) {
  return makeSvg(
    "g",
    { class: `mark ${kind}` },
    makeSvg("polyline", { points: outline.join(" ") }),
    ...handles.map(([cx, cy]) => makeSvg("circle", { cx, cy, r: 4 })),
    ...lines.map((line, n) => makeSvg("text", { x, y: y + (n + 0.75) * LINE }, line)),
  );
}

/** @type {(ellipse: number[]) => Point[]} */
const around = ([x, y, across, down]) =>
  Array.from({ length: ELLIPSE_SIDES + 1 }, (_, n) => {
    const angle = (2 * Math.PI * n) / ELLIPSE_SIDES;
    return [x + across * Math.cos(angle), y + down * Math.sin(angle)];
  });
