/** One picture and what is written on it. A picture and its labels only ever change together. */

import { find, setText, update } from "../dom.js";
import { resize } from "../model/actions.js";
import { labelsOf } from "../model/labels.js";
import { marksOn } from "../model/marks.js";
import { plot } from "../panels/kernels.js";
import { dispatch } from "../store.js";
import { drawOverlay } from "./overlay.js";

/** @import { Picture } from "../model/picture.js" */
/** @import { Kernel } from "../panels/kernels.js" */

export class Pane {
  #kernel = "";

  /**
   * @param {number} number
   * @param {(name: string) => Kernel} kernelNamed
   */
  constructor(number, kernelNamed) {
    this.kernelNamed = kernelNamed;
    const template = find("#pane", HTMLTemplateElement).content;
    this.element = find(".pane", HTMLElement, document.importNode(template, true));
    this.canvas = find("canvas", HTMLCanvasElement, this.element);
    this.select = find("select", HTMLSelectElement, this.element);
    this.overlay = find(".overlay", SVGElement, this.element);
    this.crosshair = find(".crosshair", SVGElement, this.element);
    if (!number) [this.part(".message").id, this.part(".busy").id] = ["message", "busy"];
    // It is measured in device pixels, so the browser has nothing to rescale.
    const observer = new ResizeObserver(([entry]) => {
      const { width, height } = entry.contentRect;
      const [exact] = entry.devicePixelContentBoxSize ?? [];
      // Safari has no exact size, and emulated screens report one that ignores their ratio.
      /** @type {[number, number]} */
      const viewport =
        exact && Math.abs(exact.inlineSize - width * devicePixelRatio) < 2
          ? [exact.inlineSize, exact.blockSize]
          : [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
      dispatch(resize, number, viewport, devicePixelRatio);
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
    if (this.#kernel !== picture.kernel)
      plot(this.part("figure"), this.kernelNamed(picture.kernel));
    this.#kernel = picture.kernel;
    this.showMessage("");
  }

  /** @type {(picture: Picture, marks: import("../model/marks.js").Mark[]) => void} */
  label(picture, marks) {
    const labels = labelsOf(picture);
    for (const [name, text] of Object.entries(labels)) setText(this.part(`.${name}`), text);
    this.part(".quality").classList.toggle("lossy", !picture.lossless);
    drawOverlay(this.overlay, picture, marksOn(marks, picture.frame));
  }

  empty() {
    this.canvas.width = 0;
    this.overlay.replaceChildren();
    this.crosshair.replaceChildren();
    this.showLinkage({ text: "", warning: "" });
    for (const label of this.element.querySelectorAll(".label")) label.textContent = "";
  }

  /**
   * Covers the picture, so that no earlier one can pass for the one that was asked for.
   * @param {string} title
   * @param {string} [text]
   * @param {() => void} [retry]
   */
  showMessage(title, text, retry) {
    update(this.part(".message"), { hidden: !title });
    setText(this.part(".message h2"), title);
    setText(this.part(".message p"), text ?? "");
    update(this.part(".message button"), { hidden: !retry, onclick: retry ?? null });
  }

  /** @param {string} text Why the picture is not yet the one that was asked for. */
  showDelay(text) {
    setText(this.part(".busy"), text);
  }

  /** @param {{ text: string, warning: string }} linkage How it stands with the other panes. */
  showLinkage({ text, warning }) {
    setText(this.part(".linkage"), text);
    setText(this.part(".mismatch"), warning && `⚠ ${warning}`);
  }
}
