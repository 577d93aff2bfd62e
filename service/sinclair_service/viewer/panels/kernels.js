/** The kernels: a few by their purpose, and all of them with their curves behind those. */

import { find, make } from "../dom.js";

/**
 * @typedef {object} Kernel
 * @property {string} name
 * @property {number} support
 * @property {number} frequency_error
 * @property {string} good_for
 * @property {boolean} default
 * @property {number[]} curve
 * @property {number[]} transform
 */

const PURPOSES = {
  h2: "Sharp, the paper's",
  w8: "Most faithful",
  bspline: "Smooth",
  nearest: "Pixels as stored",
};

/** @type {(kernels: Kernel[], name: string) => Kernel} */
export const kernelNamed = (kernels, name) =>
  kernels.find((kernel) => kernel.name === name.toLowerCase()) ??
  kernels.find((kernel) => kernel.default) ??
  kernels[0];

/**
 * Gives a function that shows which kernel is chosen.
 * @param {HTMLSelectElement} select
 * @param {Kernel[]} kernels
 * @param {(name: string) => void} choose
 */
export function bindKernels(select, kernels, choose) {
  let chosen = "";
  select.onchange = () => {
    if (select.value) return choose(select.value);
    select.value = chosen;
    showAll(kernels, chosen, choose);
  };
  return (/** @type {string} */ name) => {
    if (name === chosen) return;
    const options = Object.entries(PURPOSES).map(([value, purpose]) => new Option(purpose, value));
    if (!(name in PURPOSES)) options.push(new Option(name));
    select.replaceChildren(...options, new Option("All kernels…", ""));
    select.value = chosen = name;
  };
}

/**
 * @param {Kernel[]} kernels
 * @param {string} chosen
 * @param {(name: string) => void} choose
 */
function showAll(kernels, chosen, choose) {
  const blank = find("figure", HTMLElement, find("#pane", HTMLTemplateElement).content);
  const buttons = kernels.map((kernel) => {
    const figure = document.importNode(blank, true);
    plot(figure, kernel);
    const button = make("button", make("b", kernel.name), figure);
    [button.value, button.ariaCurrent] = [kernel.name, `${kernel.name === chosen}`];
    button.onclick = () => choose(kernel.name);
    return button;
  });
  find("#kernel-list", HTMLElement).replaceChildren(...buttons);
  find("#kernels", HTMLDialogElement).showModal();
}

/**
 * @param {HTMLElement} figure
 * @param {Kernel} kernel
 */
export function plot(figure, { curve, transform, support, frequency_error, good_for }) {
  /** @type {(name: string, values: number[], left: number, width: number) => void} */
  const line = (name, values, left, width) => {
    const points = values.map(
      (y, n) => `${left + (n * width) / (values.length - 1)},${54 - 40 * y}`,
    );
    find(name, SVGElement, figure).setAttribute("points", points.join(" "));
  };
  const width = 110 * Math.min(1, support / 4);
  line(".curve", [...curve.slice(1).reverse(), ...curve], 55 - width / 2, width);
  line(".transform", transform, 124, 76);
  const caption = `Frequency error ${frequency_error.toFixed(4)}\n${good_for}`;
  find("figcaption", HTMLElement, figure).textContent = caption;
}
