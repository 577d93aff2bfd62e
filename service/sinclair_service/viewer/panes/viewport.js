/** Keeps one pane showing what its view asks for: at full quality, and with no slice left out. */

import { explain } from "../dom.js";
import { notShown, shown } from "../model/actions.js";
import { describe } from "../model/stack.js";
import { loadPicture } from "../network/pictures.js";
import { Prefetcher } from "../prefetcher.js";
import { dispatch, redraw, state } from "../store.js";
import { Latest } from "./latest.js";

/** @import { Order, Picture } from "../model/picture.js" */
/** @typedef {{ picture: Picture, bitmap: ImageBitmap }} Decoded */

const SETTLED_MS = 120;
const SLOW_MS = 400;
const FAR_BEHIND = 4;

export class Viewport {
  slot = 0;
  /** @type {Order | undefined} */
  order;
  /** @type {Picture | undefined} */
  shown;
  #loads = new Latest();
  #opening = 0;
  #asked = "";
  /** The last frame that was shown or failed, and one that is to be shown without steps to it. */
  #reached = 0;
  #jump = 0;
  #slow = false;
  #marks = state.marks;
  #timers = { settle: 0, slow: 0 };

  /**
   * @param {number} number
   * @param {import("./pane.js").Pane} pane
   * @param {import("../prefetcher.js").Link} link
   */
  constructor(number, pane, link) {
    this.number = number;
    this.pane = pane;
    /** @type {Prefetcher<Picture>} */
    this.prefetcher = new Prefetcher({ link });
    this.prefetcher.onchange = redraw;
  }

  get busy() {
    return this.#loads.busy;
  }

  /** The pictures that it has kept go too, since they may be another patient's. */
  clear() {
    if (!this.order) return;
    this.#loads.cancel();
    this.prefetcher.open();
    this.prefetcher.forget();
    [this.order, this.shown, this.#asked, this.#reached] = [undefined, undefined, "", 0];
    this.pane.empty();
    this.#watchForDelay();
  }

  /** @type {(order: Order, slot: number, needs: (index: number) => boolean) => void} */
  draw(order, slot, needs) {
    const { opening } = state.views[state.volume ? 0 : slot];
    const isOther = opening !== this.#opening || order.stack.planes !== this.order?.stack.planes;
    if (isOther || slot !== this.slot) {
      this.clear();
      this.pane.showMessage("Loading…");
    }
    [this.order, this.slot, this.#opening] = [order, slot, opening];
    this.prefetcher.open({
      key: order.key,
      count: order.stack.frames.length,
      reach: order.stack.reach,
      needs,
      load: (index, signal) => loadPicture(order, index + 1, signal),
    });
    const place = this.#next();
    if (this.#asked !== `${place} ${order.key}`) this.#fetch(place, `${place} ${order.key}`);
    else if (this.shown && this.number === slot && !state.views[slot].shown)
      dispatch(shown, slot, this.shown.place);
    if (this.#marks !== state.marks) this.#relabel();
    this.#showDelay();
  }

  /** @type {(place: number, signal?: AbortSignal) => Promise<Decoded>} */
  async decode(place, signal) {
    const picture = await this.prefetcher.get(place - 1, signal);
    return { picture, bitmap: await createImageBitmap(picture.blob) };
  }

  /** @param {Decoded} decoded For a cine, which cannot wait for the next refresh. */
  showNow(decoded) {
    this.#loads.cancel();
    this.#asked = `${decoded.picture.place} ${this.order?.key}`;
    this.#show(decoded);
  }

  /** Steps are taken one by one, however far the reader is ahead of the network. */
  #next() {
    const { frame, stepped } = state.views[this.slot];
    if (!stepped || !this.#reached) this.#jump = frame;
    if (this.#jump === this.#reached) this.#jump = 0;
    return this.#jump || this.#reached + Math.sign(frame - this.#reached);
  }

  /** @type {(place: number, asked: string) => void} */
  #fetch(place, asked) {
    this.#asked = asked;
    if (!this.busy) this.#watchForDelay();
    this.#loads.run(
      async (signal) => {
        const decoded = await this.decode(place, signal);
        await new Promise(requestAnimationFrame); // so that each has a turn on the screen
        return decoded;
      },
      (decoded) => {
        this.#show(decoded);
        this.#tell(shown, place);
      },
      (error) => {
        this.shown = undefined;
        this.pane.empty();
        this.pane.showMessage(`Frame ${place} cannot be shown`, explain(error), () => {
          this.#asked = "";
          redraw();
        });
        this.#arrived(place);
        this.#tell(notShown, place);
      },
    );
  }

  /** @type {(action: typeof shown, place: number) => void} A second kernel's pane tells nothing. */
  #tell(action, place) {
    if (this.number === this.slot) dispatch(action, this.slot, place);
    else redraw();
  }

  /** @param {Decoded} decoded */
  #show({ picture, bitmap }) {
    this.shown = picture;
    this.pane.show(picture, bitmap);
    this.#relabel();
    this.#arrived(picture.place);
    this.#timers.settle = setTimeout(() => this.#describe(picture), SETTLED_MS);
  }

  #relabel() {
    this.#marks = state.marks;
    if (this.shown) this.pane.label(this.shown, state.marks);
  }

  /** @param {number} place */
  #arrived(place) {
    this.#reached = place;
    clearTimeout(this.#timers.settle);
    this.#watchForDelay();
  }

  #watchForDelay() {
    this.#slow = false;
    this.#showDelay();
    clearTimeout(this.#timers.slow);
    this.#timers.slow = setTimeout(() => {
      this.#slow = this.busy;
      this.#showDelay();
    }, SLOW_MS);
  }

  #showDelay() {
    const { frame, stepped } = state.views[this.slot];
    const behind = stepped && this.shown && !this.#jump ? Math.abs(frame - this.#reached) : 0;
    const cause = this.prefetcher.has(frame - 1) ? "Catching up" : "The network cannot keep up";
    const far = behind >= FAR_BEHIND || (this.#slow && behind > 1);
    this.pane.showDelay(far ? `${cause}: ${behind} slices behind` : this.#slow ? "Loading…" : "");
  }

  /** @param {Picture} picture */
  async #describe({ frame }) {
    if (frame.info || frame !== this.shown?.frame) return;
    await describe(frame).catch(() => {}); // the labels then go on saying only what they know
    this.#relabel();
    redraw();
  }
}
