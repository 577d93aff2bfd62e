/**
 * Runs loads of which only the latest matters. A new one cancels all before it but the oldest:
 * if that went too, a scroll faster than the network would show nothing until it stopped.
 */
export class Latest {
  /** @type {AbortController[]} */
  #running = [];

  get busy() {
    return this.#running.length > 0;
  }

  cancel() {
    for (const load of this.#running.splice(0)) load.abort();
  }

  /**
   * Results are used in order: one that is overtaken is dropped.
   * @template T
   * @param {(signal: AbortSignal) => Promise<T>} load
   * @param {(result: T) => void} use
   * @param {(error: unknown) => void} fail
   */
  async run(load, use, fail) {
    for (const stale of this.#running.splice(1)) stale.abort();
    const controller = new AbortController();
    this.#running.push(controller);
    const finish = await load(controller.signal).then(
      (result) => () => use(result),
      (error) => () => fail(error),
    );
    if (controller.signal.aborted) return;
    const overtaken = this.#running.splice(0, this.#running.indexOf(controller) + 1).slice(0, -1);
    for (const stale of overtaken) stale.abort();
    finish();
  }
}
