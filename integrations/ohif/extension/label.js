/** The label on a viewport: it says which interpolation is in force, and offers the others. */

export const BUILT_IN = "OHIF's own";

export function addLabel(parent, names, choose) {
  const [label, text, select] = ["label", "span", "select"].map((tag) =>
    document.createElement(tag),
  );
  label.className = "sinclair-kernel";
  label.style.cssText = `position: absolute; bottom: 4px; left: 50%; transform: translateX(-50%);
    z-index: 10; padding: 1px 6px; border-radius: 4px; background: #000b; color: #5acce6;
    font: 12px sans-serif; display: flex; width: max-content; max-width: calc(100% - 70px)`;
  // A second line would reach the window and the slice number, which OHIF writes just above.
  text.style.cssText = "white-space: nowrap; overflow: hidden; text-overflow: ellipsis";
  select.style.cssText = "margin-left: 6px; background: #000; color: inherit";
  select.ariaLabel = "Interpolation";
  select.append(...names.map((name) => new Option(name)));
  select.hidden = !names.length;
  select.onchange = () => {
    choose(select.value);
    select.blur(); // the arrow keys scroll the series
  };
  label.append(text, select);
  parent.append(label);
  return {
    show(inForce, why, chosen) {
      text.textContent = label.title = `Interpolation: ${inForce}${why ? `, because ${why}` : ""}`;
      if (select.value !== chosen) select.value = chosen;
    },
    setVisible(visible) {
      label.style.visibility = visible ? "" : "hidden";
    },
    remove: () => label.remove(),
  };
}
