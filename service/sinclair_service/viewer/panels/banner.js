/** The banner, which says at all times whose images are on the screen. */

import { find, make } from "../dom.js";
import { bannerOf } from "../model/banner.js";

/** @import { Line, Shown } from "../model/banner.js" */

let drawn = "";

/** @param {Shown[]} shown One for each pane that has a series open. */
export function showBanner(shown) {
  const content = bannerOf(shown);
  const key = JSON.stringify(content);
  if (key === drawn) return;
  drawn = key;
  const { alert, patients } = content;
  const rows = patients.map((patient) =>
    classed("who", make("div", lineOf(patient), ...patient.studies.map(lineOf))),
  );
  const banner = find("#banner", HTMLElement);
  banner.replaceChildren(...rows);
  if (!rows.length) banner.append(classed("unknown", make("p", "No patient is open")));
  if (alert) banner.prepend(Object.assign(make("strong", alert), { role: "alert" }));
  banner.classList.toggle("mixed", Boolean(alert));
}

/** @param {Line} line */
function lineOf({ panes, facts }) {
  // A bdi keeps a name that runs from right to left from reordering its neighbours.
  const parts = facts.map(({ kind, text, known }) =>
    classed(known ? kind : `${kind} unknown`, make("bdi", text)),
  );
  if (panes) parts.unshift(classed("which-panes", make("span", panes)));
  return make("p", ...parts.flatMap((part) => [part, " "]));
}

/** @type {(className: string, element: HTMLElement) => HTMLElement} */
const classed = (className, element) => Object.assign(element, { className });
