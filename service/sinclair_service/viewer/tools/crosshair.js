/** Moving the crosshair with the pointer, or turning the planes about it. */

import { mapping, meetAt, turn } from "../model/crosshair.js";
import { dispatch, state } from "../store.js";

/** @type {typeof import("./marking.js").beginMark} */
export function beginCrosshair({ shown, slot }, tool, start) {
  const [planes, before] = [shown?.stack.planes, state];
  if (!shown || !planes) return;
  const { inPatient } = mapping(shown, planes.pixel);
  return (at, phase) => {
    if (phase === "cancelled") return;
    if (tool === "turn") dispatch(turn, before, slot, inPatient(start), inPatient(at));
    else dispatch(meetAt, slot, inPatient(at));
  };
}
