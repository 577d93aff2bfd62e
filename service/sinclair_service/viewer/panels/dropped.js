/** The list of dropped files: each patient's series, and the files that were left out. */

import { find, make } from "../dom.js";
import { dateOf, identityOf, patientLines } from "../model/patient.js";

/** @import { Dropped, DroppedStack, Failure } from "../network/files.js" */
/** @typedef {(stack: DroppedStack, beside: boolean) => void} Choose */

const FEW_FAILURES = 5;

/**
 * @param {Dropped | undefined} result Without one, the list is emptied.
 * @param {Choose} choose
 */
export function showDropped(result, choose) {
  const list = find("#dropped", HTMLElement);
  list.replaceChildren();
  if (!result) return;
  const patients = Map.groupBy(result.stacks, ({ frames: [{ about }], key }) => {
    const withoutId = about.patient.id ? "" : about.study || key;
    return identityOf(about.patient) + withoutId;
  });
  list.append(make("h2", "Dropped files"));
  for (const stacks of patients.values()) list.append(patientOf(stacks, choose));
  if (result.failures.length) list.append(failuresOf(result));
  list.scrollIntoView({ block: "start" });
}

/** @type {(stacks: DroppedStack[], choose: Choose) => HTMLElement} */
function patientOf(stacks, choose) {
  const { about } = stacks[0].frames[0];
  const [name, id] = patientLines(about);
  const born = about.patient.birthDate && ` · Born ${dateOf(about.patient.birthDate)}`;
  const heading = make("h3", make("bdi", name), make("small", make("bdi", id), born));
  return make("section", heading, ...stacks.map((stack) => rowOf(stack, choose)));
}

/** @type {(stack: DroppedStack, choose: Choose) => HTMLElement} */
function rowOf(stack, choose) {
  const { titles, modality, frames } = stack;
  const [study, series] = titles;
  const size = [modality, frames.length > 1 ? `${frames.length} images` : "1 image"];
  const details = [size.filter(Boolean).join(" · "), study].map((text) => make("small", text));
  const open = make("button", make("bdi", series), ...details);
  open.onclick = () => choose(stack, false);
  const beside = make("button");
  beside.className = "beside";
  beside.title = beside.ariaLabel = `Open ${series} beside`;
  beside.onclick = () => choose(stack, true);
  return make("div", open, beside);
}

/** @param {Dropped} result */
function failuresOf({ stacks, failures }) {
  /** @type {(failure: Failure) => HTMLElement} */
  const itemOf = ({ name, reason }) => make("li", make("bdi", name), make("small", reason));
  const summary = make("summary", `Left out (${failures.length})`);
  const details = make("details", summary, make("ul", ...failures.map(itemOf)));
  details.open = !stacks.length || failures.length <= FEW_FAILURES;
  return details;
}
