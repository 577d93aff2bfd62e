/** Where the texts of marks go, so that each is in its pane and none covers another. */

/** @typedef {{ x: number, y: number, width: number, height: number }} Box In CSS pixels. */

const LETTER = 7.2;
export const LINE = 16;
const GAP = 10;

/** @type {(a: Box, b: Box) => boolean} */
export const overlap = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/**
 * Each goes to the right of its outline, or else below it, and then to the nearest free lines.
 * @type {(marks: { outline: number[][], lines: string[] }[], pane: number[]) => Box[]}
 */
export function placeTexts(marks, [paneWidth, paneHeight]) {
  /** @type {Box[]} */
  const placed = [];
  for (const { outline, lines } of marks) {
    const [xs, ys] = [0, 1].map((n) => outline.map((point) => point[n]));
    const width = LETTER * Math.max(...lines.map((line) => line.length));
    const height = LINE * lines.length;
    const fits = Math.max(...xs) + GAP + width < paneWidth;
    const x = fits ? Math.max(...xs) + GAP : Math.max(Math.min(...xs, paneWidth - width), 4);
    const wanted = fits ? (Math.min(...ys) + Math.max(...ys) - LINE) / 2 : Math.max(...ys) + GAP;
    const top = Math.min(wanted, paneHeight - height);
    const boxes = [top, ...placed.flatMap((box) => [box.y + box.height, box.y - height])]
      .filter((y) => y === top || (y >= 0 && y + height <= paneHeight))
      .sort((a, b) => Math.abs(a - top) - Math.abs(b - top))
      .map((y) => ({ x, y, width, height }));
    placed.push(boxes.find((box) => !placed.some((other) => overlap(box, other))) ?? boxes[0]);
  }
  return placed;
}
