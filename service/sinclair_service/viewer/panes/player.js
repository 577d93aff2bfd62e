/** Plays the active pane's clip. Frames are decoded ahead, so that each refresh can have one. */

import { find, setText } from "../dom.js";
import * as cine from "../model/cine.js";
import { withView } from "../model/state.js";
import { dispatch, onChange, state } from "../store.js";

/** @import { Decoded, Viewport } from "./viewport.js" */

const DECODED_AHEAD = 4;

/** @param {import("./stage.js").Stage} stage */
export function bindPlayer(stage) {
  /** @type {Player | undefined} */
  let player;
  onChange(() => {
    if (state.playing === Boolean(player)) return;
    player?.stop();
    player = state.playing ? new Player(stage.active) : undefined;
  });
}

class Player {
  /** @type {Map<number, { decoded?: Decoded, leaving: AbortController }>} By their places. */
  #ahead = new Map();
  #key = "";
  /** @type {cine.Clock | undefined} */
  #clock;
  #wasLoading = false;
  #ticking = requestAnimationFrame((now) => this.#tick(now));

  /** @param {Viewport} viewport */
  constructor(viewport) {
    this.viewport = viewport;
  }

  stop() {
    cancelAnimationFrame(this.#ticking);
    this.#drop();
    showRate({ text: "", slow: false });
  }

  #drop() {
    for (const { decoded, leaving } of this.#ahead.values()) {
      leaving.abort();
      decoded?.bitmap.close();
    }
    this.#ahead.clear();
  }

  /** @param {number} now */
  #tick(now) {
    this.#ticking = requestAnimationFrame((later) => this.#tick(later));
    const { order, shown, prefetcher, busy } = this.viewport;
    if (!order || !shown) return;
    if (this.#key !== order.key) this.#drop();
    this.#key = order.key;
    const clip = cine.clipOf(order.stack, shown.place);
    const durationOf = (/** @type {number} */ place) =>
      cine.durationOf(order.stack, clip.first, place);
    const next = cine.following(clip, shown.place);
    this.#clock ??= cine.started(now, durationOf(shown.place));
    const decoded = this.#ahead.get(next)?.decoded;
    if (cine.isDue(this.#clock, now) && !busy) {
      this.#wasLoading ||= !prefetcher.has(next - 1) && !decoded;
      if (decoded) {
        this.#ahead.delete(next);
        this.viewport.showNow(decoded);
        dispatch(cine.played, next);
        this.#clock = cine.advanced(this.#clock, now, durationOf(next), this.#wasLoading);
        this.#wasLoading = false;
      }
    }
    this.#decodeAhead(clip, this.viewport.shown?.place ?? next);
    showRate(cine.rateOf(this.#clock, now, Boolean(durationOf(next)), this.#wasLoading));
  }

  /** @type {(clip: { first: number, last: number }, from: number) => void} It waits only for the next. */
  #decodeAhead(clip, from) {
    for (let [n, place] = [0, from]; n < DECODED_AHEAD; n++) {
      place = cine.following(clip, place);
      if (n && !this.viewport.prefetcher.has(place - 1)) return;
      if (!this.#ahead.has(place)) this.#decode(place);
    }
  }

  /** @param {number} place If it fails, the pane goes there by itself, and says what is wrong. */
  async #decode(place) {
    /** @type {{ decoded?: Decoded, leaving: AbortController }} */
    const entry = { leaving: new AbortController() };
    this.#ahead.set(place, entry);
    try {
      entry.decoded = await this.viewport.decode(place, entry.leaving.signal);
    } catch {
      if (entry.leaving.signal.aborted) return;
      dispatch((now) => withView({ ...now, playing: false }, this.viewport.slot, { frame: place }));
    }
  }
}

/** @param {{ text: string, slow: boolean }} rate */
function showRate({ text, slow }) {
  const status = find("#cine", HTMLElement);
  setText(status, text);
  status.classList.toggle("slow", slow);
}
