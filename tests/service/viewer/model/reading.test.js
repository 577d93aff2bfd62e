/** Comparing, links, planes, cine and the texts of marks, each with its worked-out value. */

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  activate,
  look,
  SIMPLE,
  scroll,
  zoomTo,
} from "../../../../service/sinclair_service/viewer/model/actions.js";
import * as cine from "../../../../service/sinclair_service/viewer/model/cine.js";
import { meetAt } from "../../../../service/sinclair_service/viewer/model/crosshair.js";
import { followLink, linkOf } from "../../../../service/sinclair_service/viewer/model/link.js";
import { linkageOf } from "../../../../service/sinclair_service/viewer/model/linkage.js";
import { putMark } from "../../../../service/sinclair_service/viewer/model/marks.js";
import {
  enterPlanes,
  leavePlanes,
  opened,
  present,
} from "../../../../service/sinclair_service/viewer/model/opening.js";
import {
  overlap,
  placeTexts,
} from "../../../../service/sinclair_service/viewer/model/text-layout.js";
import { after, blank, depthIn, open, settled, stackNamed } from "./reader.js";

const opening = (series, beside) => (state) => open(state, series, beside);
const scrolling = (pane, steps) => (state) => scroll(activate(state, pane), steps);
const reloading = (state) => followLink(blank(), linkOf(state));

test("a match survives a change of series and a reload", () => {
  let state = after(blank(), opening("thin"), opening("prior", true));
  assert.equal(linkageOf(state, 1).text, "Linked by distance, not matched");
  state = after(state, SIMPLE.link, scrolling(1, 4));
  assert.equal(linkageOf(state, 1).text, "Not linked");
  state = after(state, SIMPLE.link); // 10 mm is now 114 mm
  for (const step of [opening("priorThick"), reloading, scrolling(0, -6)]) {
    state = after(state, step);
    assert.equal(depthIn(state, 1) - depthIn(state, 0), 104);
    assert.equal(linkageOf(state, 1).text, "Linked by distance from the match");
  }
  assert.match(linkageOf(after(state, scrolling(0, 99)), 1).warning, /no slice at the other's/);
});

test("a linked series stays in its phase", () => {
  let state = after(blank(), opening("thick"), opening("phases", true), scrolling(1, 4));
  assert.equal(state.views[1].shown, 7);
  const visited = [1, 1, 1, -4].map((steps) => {
    state = after(state, scrolling(0, steps));
    return state.views[1].shown;
  });
  assert.deepEqual(visited, [8, 9, 10, 6]);
});

test("a link names its image, whatever has been added before it", () => {
  const link = linkOf(after(blank(), opening("thin"), scrolling(0, 2)));
  const [state, grown] = [followLink(blank(), link), stackNamed("thin")];
  grown.frames.unshift({ ...grown.frames[0], image: "new" });
  assert.equal(depthIn(settled(opened(state, state.views[0].opening, grown)), 0), 12);
  const lost = settled(followLink(blank(), link.replace("thin.12", "gone")));
  assert.match(lost.views[0].problem, /not in this series/);
});

test("a link from a denser screen gives a picture of the same size", () => {
  const link = linkOf(after(blank(2), opening("thin"), (state) => zoomTo(state, 6)));
  assert.equal(followLink(blank(1), link).views[0].zoom, 3);
});

test("three planes keep the slice, on the way in and out", () => {
  const planes = after(blank(), opening("thin"), scrolling(0, -7), enterPlanes);
  assert.equal(depthIn(planes, 0), 3);
  assert.equal(depthIn(after(planes, scrolling(0, 2), leavePlanes), 0), 5);
});

test("a zoomed plane follows the crosshair", () => {
  const zoomed = (state) => zoomTo(state, 20);
  const moved = (state) => meetAt(state, 1, [60, 32, 10]);
  assert.equal(
    after(blank(), opening("thin"), enterPlanes, zoomed, moved).views[0].center,
    "60,32",
  );
});

test("the window, the zoom and the marks return when a presentation state is taken off", () => {
  const changes = { zoom: 3, window: "10,20,linear" };
  const state = after(blank(), opening("thin"), scrolling(0, 3), (now) => look(now, changes));
  const { key, about } = state.views[0].stack.frames[13];
  const marking = (now) => putMark(now, { id: 1, on: key, about });
  const under = after(state, marking, (now) => present(now, 0, "series/state"));
  const back = after(under, (now) => present(now, 0, ""));
  assert.deepEqual([under.views[0].zoom, linkOf(back), back.marks.length], [0, linkOf(state), 1]);
});

/** Plays for three seconds on a screen of 60 Hz. */
function play(durations, readyEvery = 0) {
  let [clock, times] = [cine.started(0, durations[0]), [0]];
  for (let now = 0; now <= 3000; now += 1000 / 60) {
    if (!cine.isDue(clock, now) || now - times.at(-1) < readyEvery) continue;
    clock = cine.advanced(clock, now, durations[times.length % durations.length], readyEvery > 0);
    times.push(now);
  }
  return { times, rate: cine.rateOf(clock, 3000, true, false) };
}

test("a cine keeps its recorded timing, or says that it does not", () => {
  for (const durations of [[1000 / 60], [1000 / 24], [20, 100, 40, 300]]) {
    let recorded = 0;
    for (const [n, time] of play(durations).times.entries()) {
      assert.ok(Math.abs(time - recorded) < 17, `${durations}: frame ${n} at ${time}`);
      recorded += durations[n % durations.length];
    }
  }
  assert.deepEqual(play([1000 / 60]).rate, { text: "60 frames a second", slow: false });
  const slowed = "Slowed to 20 of 60 a second: the link cannot keep up";
  assert.deepEqual(play([1000 / 60], 49).rate, { text: slowed, slow: true });
});

test("a clip is one instance, or a run of single images", () => {
  const stack = { frames: [..."aaabbcde"].map((instance) => ({ instance })) };
  const clips = [2, 4, 7].map((place) => Object.values(cine.clipOf(stack, place)));
  assert.deepEqual(clips.join(" "), "1,3 4,5 6,8");
});

test("the texts of close marks do not overlap, and stay in the pane", () => {
  for (const y of [5, 150, 295]) {
    const marks = [0, 3, 6, 9].map((n) => ({
      outline: [[350 + n, y]],
      lines: ["40.0 mm", "Min 1"],
    }));
    const boxes = placeTexts(marks, [400, 300]);
    for (const [n, box] of boxes.entries()) {
      assert.ok(!boxes.slice(0, n).some((other) => overlap(box, other)));
      assert.ok(box.y >= 0 && box.y + box.height <= 300 && box.x + box.width <= 400, `${y} ${n}`);
    }
  }
});
