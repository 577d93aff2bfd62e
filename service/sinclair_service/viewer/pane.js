/** One picture, its labels and its kernel. A picture and its labels only ever change together. */

import { find } from "./dom.js";

/**
 * @typedef {object} Kernel
 * @property {string} name
 * @property {number} support
 * @property {number} frequency_error
 * @property {string} good_for
 * @property {boolean} default
 * @property {number[]} curve
 * @property {number[]} transform
 * @typedef {{ patient: string, view: string, quality: string }} Labels
 */

export class Pane {
  /** @type {Kernel | undefined} */
  kernel;

  /**
   * @param {Kernel[]} kernels
   * @param {(name: string) => void} choose
   * @param {() => void} resized
   */
  constructor(kernels, choose, resized) {
    const template = find("#pane", HTMLTemplateElement).content;
    this.element = find(".pane", HTMLElement, document.importNode(template, true));
    this.canvas = find("canvas", HTMLCanvasElement, this.element);
    this.select = find("select", HTMLSelectElement, this.element);
    this.select.append(...kernels.map(({ name }) => new Option(name)));
    this.select.onchange = () => choose(this.select.value);
    /** @type {[number, number]} In device pixels, so the browser has nothing to rescale. */
    this.viewport = [0, 0];
    const observer = new ResizeObserver(([entry]) => {
      const { width, height } = entry.contentRect;
      const [exact] = entry.devicePixelContentBoxSize ?? [];
      // Safari has no exact size, and emulated screens report one that ignores their ratio.
      this.viewport =
        exact && Math.abs(exact.inlineSize - width * devicePixelRatio) < 2
          ? [exact.inlineSize, exact.blockSize]
          : [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
      resized();
    });
    const exactly = "devicePixelContentBoxSize" in ResizeObserverEntry.prototype;
    observer.observe(this.canvas, { box: exactly ? "device-pixel-content-box" : "content-box" });
    find("#stage", HTMLElement).append(this.element);
  }

  /**
   * @param {ImageBitmap} picture
   * @param {Kernel} kernel
   */
  show(picture, kernel) {
    const { canvas } = this;
    if (canvas.width !== picture.width || canvas.height !== picture.height) {
      [canvas.width, canvas.height] = [picture.width, picture.height];
    }
    canvas.getContext("2d")?.drawImage(picture, 0, 0);
    picture.close();
    if (this.kernel !== kernel) this.#plot(kernel);
    this.kernel = kernel;
  }

  /** @param {Labels} labels */
  label(labels) {
    for (const [name, text] of Object.entries(labels)) {
      find(`.${name}`, HTMLElement, this.element).textContent = text;
    }
    find(".quality", HTMLElement, this.element).classList.toggle(
      "lossy",
      labels.quality.startsWith("Lossy"),
    );
  }

  /** @param {Kernel} kernel */
  #plot({ curve, transform, support, frequency_error, good_for }) {
    /** @type {(name: string, values: number[], left: number, width: number) => void} */
    const line = (name, values, left, width) => {
      const points = values.map(
        (y, n) => `${left + (n * width) / (values.length - 1)},${54 - 40 * y}`,
      );
      find(name, SVGElement, this.element).setAttribute("points", points.join(" "));
    };
    const width = 110 * Math.min(1, support / 4);
    line(".curve", [...curve.slice(1).reverse(), ...curve], 55 - width / 2, width);
    line(".transform", transform, 124, 76);
    const caption = `Frequency error ${frequency_error.toFixed(4)}\n${good_for}`;
    find("figcaption", HTMLElement, this.element).textContent = caption;
  }
}
