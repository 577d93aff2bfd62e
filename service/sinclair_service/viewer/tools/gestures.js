/** The mouse, the wheel and touch. */

import {
  activate,
  activeView,
  activeZoom,
  dragWindow,
  look,
  pan,
  scroll,
  zoomTo,
} from "../model/actions.js";
import { dispatch, state } from "../store.js";
import { beginCrosshair } from "./crosshair.js";
import { beginMark } from "./marking.js";

/** @import { Point } from "../model/geometry.js" */

const PIXELS_A_FRAME = 8;
const WHEEL_NOTCH = 50;
/** The tools that work on the picture itself. @type {Record<string, typeof beginMark | undefined>} */
const BEGINNINGS = {
  probe: beginMark,
  length: beginMark,
  ellipse: beginMark,
  crosshair: beginCrosshair,
  turn: beginCrosshair,
};

/** @param {import("../panes/viewport.js").Viewport} viewport */
export function bindGestures(viewport) {
  const { canvas, element } = viewport.pane;
  /** @type {ReturnType<typeof beginMark>} */
  let marking;
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** `zoom` and `travel` keep what is too small yet for a step. */
  let drag = { tool: "", about: /** @type {Point} */ ([0, 0]), zoom: 1, travel: 0 };
  /** The view before the first finger came down. */
  let untouched = activeView(state);

  /** @param {MouseEvent} event */
  const at = (event) => fromMiddle(canvas, event);

  for (const kind of ["pointerdown", "wheel"]) {
    element.addEventListener(kind, () => dispatch(activate, viewport.number), {
      capture: true,
      passive: true,
    });
  }
  bindWheel(element); // on the whole pane: a damaged frame must not stop the scroll
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
    const chosen = event.shiftKey ? "pan" : ([state.tool, "pan", "zoom"][event.button] ?? "");
    // A finger left over from a pinch must not change the window.
    drag = {
      tool: pointers.size > 1 ? "pan" : chosen,
      about: at(event),
      zoom: activeZoom(state),
      travel: 0,
    };
    // A pinch begins with one finger, which must leave neither a mark nor another window.
    marking?.(at(event), "cancelled");
    if (pointers.size > 1) dispatch(look, { window: untouched.window });
    else untouched = activeView(state);
    marking = BEGINNINGS[drag.tool]?.(viewport, drag.tool, at(event));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    marking?.(
      pointers.get(event.pointerId) ?? at(event),
      event.type === "pointerup" ? "done" : "cancelled",
    );
    marking = undefined;
    pointers.delete(event.pointerId);
  };

  canvas.onpointermove = (event) => {
    const [before, now] = [pointers.get(event.pointerId), at(event)];
    if (!before) return;
    pointers.set(event.pointerId, now);
    const [dx, dy] = [now[0] - before[0], now[1] - before[1]];
    const other = [...pointers.values()].find((point) => point !== now);
    if (other) {
      const [was, is] = [before, now].map(([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1);
      drag.zoom *= is / was;
      dispatch(pan, [dx / 2, dy / 2]);
      dispatch(zoomTo, drag.zoom, [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
    } else if (marking) {
      marking(now, "moving");
    } else if (drag.tool === "pan") {
      dispatch(pan, [dx, dy]);
    } else if (drag.tool === "window") {
      dispatch(dragWindow, [dx / devicePixelRatio, dy / devicePixelRatio]);
    } else if (drag.tool === "zoom") {
      drag.zoom *= Math.exp(-dy / devicePixelRatio / 200);
      dispatch(zoomTo, drag.zoom, drag.about);
    } else if (drag.tool === "scroll") {
      drag.travel += dy / devicePixelRatio / PIXELS_A_FRAME;
      dispatch(scroll, Math.trunc(drag.travel));
      drag.travel %= 1;
    }
  };
}

/** @param {HTMLElement} element */
function bindWheel(element) {
  let wheeled = 0;
  /** @param {WheelEvent} event */
  const wheel = (event) => {
    event.preventDefault();
    const amount = event.deltaMode ? Math.sign(event.deltaY) * 2 * WHEEL_NOTCH : event.deltaY;
    if (!amount) return;
    if (event.ctrlKey || event.metaKey || state.tool === "zoom") {
      const step = Math.max(
        activeZoom(state) * Math.expm1(Math.min(Math.abs(amount), 200) / 1000),
        0.01,
      );
      dispatch(zoomTo, activeZoom(state) - Math.sign(amount) * step, fromMiddle(element, event));
    } else {
      // One frame for each notch. A touchpad's small moves add up to one.
      wheeled = Math.sign(wheeled) === Math.sign(amount) ? wheeled + amount : amount;
      if (Math.abs(wheeled) < WHEEL_NOTCH) return;
      dispatch(scroll, Math.sign(wheeled));
      wheeled = 0;
    }
  };
  element.addEventListener("wheel", wheel, { passive: false });
}

/** @type {(element: HTMLElement, event: MouseEvent) => Point} In device pixels. */
function fromMiddle(element, { clientX, clientY }) {
  const { x, y, width, height } = element.getBoundingClientRect();
  return [
    (clientX - x - width / 2) * devicePixelRatio,
    (clientY - y - height / 2) * devicePixelRatio,
  ];
}
