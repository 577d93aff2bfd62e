/** The list beside the panes, which a narrow screen hides until it is asked for. */

import { find } from "../dom.js";

/** @param {boolean} shown */
export function showSidebar(shown) {
  find("#sidebar", HTMLElement).classList.toggle("open", shown);
  find("#menu", HTMLElement).ariaExpanded = `${shown}`;
  if (shown && matchMedia("(pointer: fine)").matches) find("#search", HTMLElement).focus();
}

export function bindSidebar() {
  find("#help", HTMLElement).onclick = () => find("#keys", HTMLDialogElement).showModal();
  find("#menu", HTMLElement).onclick = () => showSidebar(true);
  find("main", HTMLElement).addEventListener("pointerdown", () => showSidebar(false));
  addEventListener("keydown", (event) => event.key === "Escape" && showSidebar(false));
}
