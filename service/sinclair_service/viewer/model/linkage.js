/** Scrolls two series together, if their slices are parallel. */

import { changeView, state } from "./state.js";
import { dot, normalOf } from "./vectors.js";

/** @import { Frame, Stack } from "./stack.js" */
/** @import { Picture, Viewport } from "../panes/viewport.js" */

const PARALLEL = Math.cos((15 * Math.PI) / 180);
const PREFETCH_REACH = 60;

export class Linkage {
  /** Whether the two series' positions allow it. */
  possible = false;
  /** Where the two were matched: the second's depth less the first's. NaN while they are apart. */
  #shift = NaN;
  /** The slot that was opened last. It goes to the other's place. */
  #newcomer = 1;
  /** @type {Frame[]} */
  #seen = [];
  /** @type {WeakSet<Stack>} */
  #located = new WeakSet();

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
  }

  /** @param {number} slot */
  opened(slot) {
    [this.#shift, this.#newcomer] = [NaN, slot];
  }

  /**
   * @param {Viewport[]} pair
   * @param {Viewport} active
   * @param {boolean} beside Whether they hold two series.
   */
  follow(pair, active, beside) {
    const shown = pair.map((viewport) => viewport.shown).filter((picture) => picture !== undefined);
    this.possible = false;
    if (!beside || shown.length < 2) {
      this.#seen = [];
      return annotate(pair, "");
    }
    for (const { stack } of shown) this.#locate(stack);
    const normal = normalOf(shown[0].frame.orientation ?? []);
    const depths = shown.map(({ frame }) => depthOf(frame, normal));
    this.possible = depths.every(Number.isFinite);
    if (!this.possible || state.apart) {
      [this.#shift, this.#newcomer] = [NaN, 1 - pair.indexOf(active)];
      return annotate(pair, this.possible ? "Not linked" : "Not linked: no parallel positions");
    }
    const [one, other] = shown.map(({ frame }) => frame.group.info?.frame_of_reference);
    const [sameSpace, fresh] = [Boolean(one) && one === other, Number.isNaN(this.#shift)];
    if (fresh) this.#shift = sameSpace ? 0 : depths[1] - depths[0];
    const lead = fresh ? 1 - this.#newcomer : pair.indexOf(active);
    const moved = shown[lead].frame !== this.#seen[lead];
    this.#seen = shown.map(({ frame }) => frame);
    if (!fresh && !moved) return;
    annotate(pair, sameSpace ? "Linked by position" : "Linked by distance from the match");
    bringAlong(shown[lead], pair[1 - lead], normal, lead ? -this.#shift : this.#shift);
  }

  /** @param {Stack} stack */
  #locate(stack) {
    if (this.#located.has(stack)) return;
    this.#located.add(stack);
    const again = () => {
      this.#seen = [];
      this.changed();
    };
    stack.locate?.().then(again, again);
  }
}

/**
 * Takes a viewport to the slice that is nearest to the leader's.
 * @param {Picture} leader
 * @param {Viewport} led
 * @param {number[]} normal
 * @param {number} shift
 */
function bringAlong({ stack, frame, view }, led, normal, shift) {
  const theirs = (led.stack?.frames ?? []).map((other) => depthOf(other, normal));
  /** @param {Frame} leading */
  const match = (leading) => nearest(theirs, depthOf(leading, normal) + shift);
  const near = stack.frames.slice(
    Math.max(view.frame - PREFETCH_REACH, 0),
    view.frame + PREFETCH_REACH,
  );
  const stops = new Set(near.map((nearby) => match(nearby).index));
  led.needs = (frameIndex) => stops.has(frameIndex);
  const { index, beyond } = match(frame);
  if (beyond) led.pane.showLinkage("", "This series has no slice at the other's place");
  if (led.view.frame !== index + 1) changeView(led.slot, { frame: index + 1 });
}

/** @type {(pair: Viewport[], text: string) => void} */
function annotate(pair, text) {
  const patients = new Set(pair.map((viewport) => viewport.shown?.stack.patient).filter(Boolean));
  for (const viewport of pair) {
    viewport.needs = undefined;
    viewport.pane.showLinkage(
      text,
      patients.size > 1 ? "The two series have different patient IDs" : "",
    );
  }
}

/** @type {(frame: Frame, normal: number[]) => number} NaN unless it lies across that normal. */
function depthOf({ position, orientation }, normal) {
  const parallel = Math.abs(dot(normalOf(orientation ?? []), normal)) > PARALLEL;
  return parallel && position ? dot(position, normal) : NaN;
}

/**
 * @param {number[]} depths
 * @param {number} depth
 */
function nearest(depths, depth) {
  let [index, least] = [0, Infinity];
  for (let n = 0; n < depths.length; n++) {
    if (Math.abs(depths[n] - depth) < least) [index, least] = [n, Math.abs(depths[n] - depth)];
  }
  const gaps = [index - 1, index + 1].map((n) => Math.abs(depths[n] - depths[index]));
  const [gap = 0] = gaps.filter(Number.isFinite).sort((a, b) => a - b);
  return { index, beyond: least > gap + 0.01 };
}
