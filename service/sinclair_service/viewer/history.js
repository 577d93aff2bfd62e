/** Keeps the address in step with the model, so that Back, Forward and a reload work. */

import { followLink, linkOf, placeOf } from "./model/link.js";
import { isBeingRead } from "./model/state.js";
import { dispatch, onChange, state } from "./store.js";

const SAVED_AFTER_MS = 150; // browsers limit how often the address may change

/** @param {() => void} arriving It is called before each link is read. */
export function bindHistory(arriving) {
  let [known, last, saving] = ["", state, 0];

  /** @type {(how: "pushState" | "replaceState", link: string) => void} */
  function save(how, link) {
    clearTimeout(saving);
    saving = 0;
    if (location.hash !== known) return; // another link is about to be read
    if (known.slice(1) !== link) history[how](null, "", `#${link}`);
    known = location.hash;
  }

  function read() {
    arriving();
    known = location.hash;
    dispatch(followLink, known.slice(1));
    last = state;
  }

  onChange(() => {
    if (state === last) return;
    // What was still being read never came on the screen, so it is no step.
    if (placeOf(state) !== placeOf(last) && !last.views.some(isBeingRead)) {
      save("replaceState", linkOf(last));
      save("pushState", linkOf(state));
    }
    last = state;
    saving ||= setTimeout(() => save("replaceState", linkOf(state)), SAVED_AFTER_MS);
  });
  addEventListener("hashchange", read);
  read();
  /** For a change that Back is not to undo. */
  return () => {
    last = state;
    save("replaceState", linkOf(state));
  };
}
