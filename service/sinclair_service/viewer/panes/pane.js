/** One picture and what is written on it. A picture and its labels only ever change together. */

import { find, setText } from "../dom.js";
import { labelsOf } from "../model/labels.js";
import { plot } from "../panels/kernels.js";
import { drawOverlay } from "./overlay.js";

/** @import { Picture } from "./viewport.js" */

export class Pane {
  /** @type {import("../panels/kernels.js").Kernel | undefined} */
  #kernel;

  /**
   * @param {number} number
   * @param {() => void} resized
   */
  constructor(number, resized) {
    const template = find("#pane", HTMLTemplateElement).content;
    this.element = find(".pane", HTMLElement, document.importNode(template, true));
    this.canvas = find("canvas", HTMLCanvasElement, this.element);
    this.select = find("select", HTMLSelectElement, this.element);
    this.overlay = find(".overlay", SVGElement, this.element);
    this.crosshair = find(".crosshair", SVGElement, this.element);
    if (!number) [this.part(".message").id, this.part(".busy").id] = ["message", "busy"];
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

  /** @param {string} selector */
  part(selector) {
    return find(selector, HTMLElement, this.element);
  }

  /**
   * @param {Picture} picture
   * @param {ImageBitmap} bitmap
   */
  show(picture, bitmap) {
    const { canvas } = this;
    if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
      [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
    }
    canvas.getContext("2d", { alpha: false })?.drawImage(bitmap, 0, 0);
    bitmap.close();
    if (this.#kernel !== picture.kernel) plot(this.part("figure"), picture.kernel);
    this.#kernel = picture.kernel;
    this.label(picture);
    this.showMessage("");
  }

  /** @param {Picture} picture */
  label(picture) {
    const labels = labelsOf(picture);
    for (const [name, text] of Object.entries(labels)) setText(this.part(`.${name}`), text);
    this.part(".quality").classList.toggle("lossy", picture.blob.type !== "image/png");
    drawOverlay(this.overlay, picture);
  }

  empty() {
    this.canvas.width = 0;
    this.overlay.replaceChildren();
    for (const label of this.element.querySelectorAll(".label")) label.textContent = "";
  }

  /**
   * Covers the picture, so that no earlier one can pass for the one that was asked for.
   * @param {string} title
   * @param {string} [text]
   * @param {() => void} [retry]
   */
  showMessage(title, text, retry) {
    this.part(".message").hidden = !title;
    setText(this.part(".message h2"), title);
    setText(this.part(".message p"), text ?? "");
    Object.assign(this.part(".message button"), { hidden: !retry, onclick: retry ?? null });
  }

  /** @param {string} text Why the picture is not yet the one that was asked for. */
  showDelay(text) {
    setText(this.part(".busy"), text);
  }

  /**
   * How it stands with the pane beside it.
   * @param {string} text
   * @param {string} warning
   */
  showLinkage(text, warning) {
    setText(this.part(".linkage"), text);
    setText(this.part(".mismatch"), warning && `⚠ ${warning}`);
  }
}
