/** What the reader can fold away: the study list, and the kernel's list with the timing figures. */

import { find } from "../dom.js";

const fold = find("#fold", HTMLButtonElement);
fold.addEventListener("click", () => {
  fold.ariaExpanded = `${!find("#sidebar", HTMLElement).classList.toggle("folded")}`;
});

const technical = find("#technical", HTMLButtonElement);
technical.addEventListener("click", () => {
  technical.ariaPressed = `${find("#stage", HTMLElement).classList.toggle("technical")}`;
});
