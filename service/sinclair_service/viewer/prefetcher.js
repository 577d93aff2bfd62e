/**
 * Fetches the pictures of a stack before the reader asks for them. It imports nothing, so another
 * page can use it as it is; docs/viewer.md shows how.
 */

/**
 * @template {{ blob: Blob }} T
 * @typedef {object} View One way of showing a stack. Its pictures are counted from 0.
 * @property {string} key It must differ whenever the pictures may.
 * @property {number} count
 * @property {(index: number, signal: AbortSignal) => Promise<T>} load
 * @property {number} [reach] How many pictures to fetch ahead; a quarter as many behind.
 * @property {(index: number) => boolean} [needs] Whether the reader can come to that picture.
 */
/**
 * @template T
 * @typedef {object} Load
 * @property {Promise<T>} result
 * @property {AbortController} controller
 * @property {number} waiters
 * @property {boolean} urgent Whether the reader asked for it before it was prefetched.
 */

const REACH = 120;
const LONGEST_STEP = 10;
const FAILURES_IN_A_ROW = 3;

/** The network, as the prefetchers of one page share it. */
export class Link {
  /** @type {Set<Prefetcher<any>>} */
  prefetchers = new Set();
  #limit = 4;
  #quickest = Infinity;

  /** @param {number} connections Browsers open six to one host over HTTP/1.1. */
  constructor(connections = 6) {
    this.connections = connections;
  }

  get #loads() {
    return [...this.prefetchers].flatMap((prefetcher) => prefetcher.loads);
  }

  /**
   * Keeps the link full, with about two pictures queued, so that a change finds little before it.
   * The share of a load's time beyond the quickest is taken for queueing, as in TCP Vegas.
   * @param {number} milliseconds
   */
  took(milliseconds) {
    this.#quickest = Math.min(milliseconds, this.#quickest * 1.005);
    const queued = this.#loads.length * (1 - this.#quickest / milliseconds);
    if (queued < 2) this.#limit = Math.min(this.#limit + 0.5, this.connections);
    if (queued > 3) this.#limit -= 0.5;
  }

  /** What a reader is waiting for has the link to itself. */
  fill() {
    const limit = Math.min(Math.floor(this.#limit), this.connections);
    while (this.#loads.length < limit && !this.#loads.some((load) => load.urgent)) {
      const inTurn = [...this.prefetchers].sort((a, b) => a.loads.length - b.loads.length);
      if (!inTurn.some((prefetcher) => prefetcher.fetchAhead())) return;
    }
  }
}

/** @template {{ blob: Blob }} T */
export class Prefetcher {
  /** Called when a picture has come. */
  onchange = () => {};
  /** @type {Map<string, T>} The least recently used comes first. */
  #kept = new Map();
  /** @type {Map<string, Load<T>>} */
  #running = new Map();
  /** @type {Set<string>} These are fetched again only if the reader asks for them. */
  #failed = new Set();
  /** @type {View<T> | undefined} */
  #view;
  #bytes = 0;
  #failures = 0;
  #at = -1;
  #way = 0;

  /** @param {{ link?: Link, maxBytes?: number }} options */
  constructor({ link = new Link(), maxBytes = 96 << 20 } = {}) {
    this.link = link;
    this.maxBytes = maxBytes;
    link.prefetchers.add(this);
  }

  get loads() {
    return [...this.#running.values()];
  }

  /**
   * Cancels what was being fetched ahead for another view. What has come is kept.
   * @param {View<T>} [view] Without one, nothing more is fetched.
   */
  open(view) {
    const stale = view?.key !== this.#view?.key;
    this.#view = view;
    if (!stale) return;
    this.#failed.clear();
    this.#cancelAhead();
  }

  /** Drops the pictures that it has kept. */
  forget() {
    this.#kept.clear();
    [this.#bytes, this.#failures, this.#at] = [0, 0, -1];
  }

  /** @param {number} index */
  has(index) {
    return this.#kept.has(this.#key(index));
  }

  /**
   * Gives a picture of the open view, and takes that for the reader's place.
   * @param {number} index
   * @param {AbortSignal} [signal] For when the reader no longer waits for it.
   */
  async get(index, signal) {
    const [key, step] = [this.#key(index), index - this.#at];
    if (step) this.#way = this.#at >= 0 && Math.abs(step) <= LONGEST_STEP ? Math.sign(step) : 0;
    this.#at = index;
    const kept = this.#kept.get(key);
    if (kept) {
      this.#kept.delete(key);
      this.#kept.set(key, kept);
      this.link.fill();
      return kept;
    }
    if (!this.#running.has(key)) this.#cancelAhead();
    const load = this.#running.get(key) ?? this.#start(index, true);
    load.waiters++;
    signal?.addEventListener("abort", () => {
      if (--load.waiters || this.#running.get(key) !== load) return;
      if (load.urgent || key !== this.#key(index)) this.#cancel(key);
    });
    return load.result;
  }

  /** Starts the next load, if there is one to start. The link calls this when it has room. */
  fetchAhead() {
    if (this.#failures >= FAILURES_IN_A_ROW) return false;
    for (const index of this.#plan()) {
      const key = this.#key(index);
      if (![this.#kept, this.#running, this.#failed].some((keys) => keys.has(key))) {
        return Boolean(this.#start(index, false));
      }
    }
    return false;
  }

  /** In the reader's direction first; both ways by turns until there is one. */
  *#plan() {
    if (!this.#view || this.#at < 0) return;
    const { count, reach = REACH, needs = () => true } = this.#view;
    const fitting = (0.45 * this.maxBytes * this.#kept.size) / (this.#bytes || 1);
    const far = Math.floor(Math.min(reach, fitting));
    const ahead = Array.from({ length: far }, (_, n) => n + 1);
    const steps = this.#way
      ? [...ahead, ...ahead.slice(0, far / 4).map((n) => -n)].map((n) => n * this.#way)
      : ahead.flatMap((n) => [n, -n]);
    for (const index of steps.map((step) => this.#at + step)) {
      if (index >= 0 && index < count && needs(index)) yield index;
    }
  }

  /**
   * @param {number} index
   * @param {boolean} urgent
   */
  #start(index, urgent) {
    if (!this.#view) throw new Error("no view is open");
    const [key, controller, started] = [this.#key(index), new AbortController(), performance.now()];
    const load = {
      result: this.#view.load(index, controller.signal),
      controller,
      waiters: 0,
      urgent,
    };
    this.#running.set(key, load);
    /** @param {T} [picture] */
    const finish = (picture) => {
      if (controller.signal.aborted) return;
      if (picture) this.link.took(performance.now() - started);
      this.#running.delete(key);
      this.#failures = picture ? 0 : this.#failures + 1;
      if (picture) this.#keep(key, picture);
      else this.#failed.add(key);
      this.link.fill();
    };
    load.result.then(finish, () => finish());
    return load;
  }

  /**
   * @param {string} key
   * @param {T} picture
   */
  #keep(key, picture) {
    this.#kept.set(key, picture);
    this.#bytes += picture.blob.size;
    const near = this.#bytes > this.maxBytes ? [this.#at, ...this.#plan()] : [];
    const spared = new Set(near.map((index) => this.#key(index)));
    for (const [oldest, { blob }] of this.#kept) {
      if (this.#bytes <= this.maxBytes) break;
      if (spared.has(oldest)) continue;
      this.#kept.delete(oldest);
      this.#bytes -= blob.size;
    }
    this.onchange();
  }

  #cancelAhead() {
    for (const [key, load] of this.#running) if (!load.waiters) this.#cancel(key);
  }

  /** @param {string} key */
  #cancel(key) {
    this.#running.get(key)?.controller.abort();
    this.#running.delete(key);
  }

  /** @param {number} index */
  #key(index) {
    return `${index} ${this.#view?.key}`;
  }
}
