/** The buttons on a pane that name its series' presentation states. */

import { explain, make } from "../dom.js";
import { present } from "../model/opening.js";
import { slotsOf } from "../model/state.js";
import { statesOf } from "../network/presentations.js";
import { dispatch, onChange, state } from "../store.js";

/** @type {(list: HTMLElement, slot: number) => void} */
export function bindStates(list, slot) {
  let listed = "";
  list.onwheel = (event) => {
    if (list.scrollHeight > list.clientHeight) event.stopPropagation();
  };

  /** @param {import("../network/presentations.js").Choice} choice */
  function button({ key, name, about }) {
    const onclick = () => dispatch(present, slot, key);
    return Object.assign(make("button", name), { value: key, title: about, onclick });
  }

  function mark() {
    const { presentation, stack } = state.views[slot];
    const chosen = presentation || (stack?.presentation ?? "");
    for (const option of list.querySelectorAll("button"))
      option.ariaPressed = `${option.value === chosen}`;
  }

  onChange(async () => {
    const { study, series, presentation } = state.views[slot];
    const isShown = !state.volume && slotsOf(state)[slot] === slot;
    const wanted = series && isShown ? `${study} ${series}` : "";
    if (listed === wanted) return mark();
    listed = wanted;
    list.replaceChildren();
    if (!wanted) return;
    const children = await statesOf(study, series).then(
      (choices) => {
        const ofImages = choices.some(({ key }) => !key.startsWith(`${series}/`));
        const stored = ofImages || presentation ? [{ key: "", name: "As stored", about: "" }] : [];
        return [...stored, ...choices].map(button);
      },
      (error) => [make("p", `Presentation states cannot be listed. ${explain(error)}`)],
    );
    if (listed !== wanted) return;
    list.replaceChildren(...children);
    mark();
  });
}
