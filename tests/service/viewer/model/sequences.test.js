/** Seeded random sequences of what a reader does, with late answers and late pictures among them. */

import assert from "node:assert/strict";
import { test } from "node:test";
import * as act from "../../../../service/sinclair_service/viewer/model/actions.js";
import { meetAt, thicken } from "../../../../service/sinclair_service/viewer/model/crosshair.js";
import { labelsOf } from "../../../../service/sinclair_service/viewer/model/labels.js";
import { followLink, linkOf } from "../../../../service/sinclair_service/viewer/model/link.js";
import { linkageOf } from "../../../../service/sinclair_service/viewer/model/linkage.js";
import { marksOn, putMark } from "../../../../service/sinclair_service/viewer/model/marks.js";
import * as opening from "../../../../service/sinclair_service/viewer/model/opening.js";
import {
  askFor,
  orderOf,
  queryOf,
} from "../../../../service/sinclair_service/viewer/model/picture.js";
import * as model from "../../../../service/sinclair_service/viewer/model/state.js";
import { answer, blank, depthIn, open, PATIENTS, SERIES, settled } from "./reader.js";

const [SEEDS, STEPS] = [50, 60];

/** A linear congruential generator. */
function chooser(seed) {
  let value = seed * 7919 + 1;
  return (choices) => {
    value = (value * 48271) % 2147483647;
    return choices[value % choices.length];
  };
}

function stepsFor(pick, readings, links) {
  const names = Object.keys(SERIES);
  const simple = ["invert", "rotate", "flip", "reset", "zoomIn", "lossless", "compare", "link"];
  return [
    (state) => open(state, pick(names)),
    (state) => open(state, pick(names), true),
    (state) => open(state, pick(names.slice(0, -1)), true),
    (state) => opening.arrange(state, pick([1, 2, 4])),
    (state) => (state.panes > 1 && !state.compare ? opening.close(state, state.active) : state),
    (state) => (state.volume ? opening.leavePlanes(state) : opening.enterPlanes(state)),
    (state) => act.activate(state, pick(model.SLOTS)),
    (state) => act.scroll(state, pick([-7, -1, 1, 3]), pick([true, false])),
    (state) => act.zoomTo(state, pick([0.5, 2, 9]), [30, -20]),
    (state) => act.pan(state, [pick([-40, 15]), 25]),
    (state) => act.dragWindow(state, [10, 20]),
    (state) => act.SIMPLE[pick(simple)](state),
    (state) => act.choose(state, { kernel: pick(["", "nearest", "h3"]) }),
    (state) => thicken(state, pick([0, 5]), "maximum_ip"),
    (state) => meetAt(state, state.active, [pick([5, 50]), 20, 8]),
    (state) => followLink(state, pick(links)),
    (state) => (readings.length ? answer(state, ...pick(readings)) : state),
    (state) => {
      const frame = model.shownFrameOf(state, model.activeSlot(state));
      if (!frame) return state;
      const text = `${frame.about.patient.name} ${frame.key}`;
      return putMark(state, { id: pick([1, 2, 3, 4]), on: frame.key, about: frame.about, text });
    },
    ...Array(6).fill(settled),
  ];
}

function afterEveryStep(check) {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const [pick, readings, links] = [chooser(seed), [], [""]];
    const steps = stepsFor(pick, readings, links);
    let state = blank();
    for (let n = 0; n < STEPS; n++) {
      state = pick(steps)(state);
      for (const view of state.views.filter(model.isBeingRead)) readings.push([view, state.volume]);
      links.push(linkOf(state));
      try {
        check(state, pick);
      } catch (error) {
        assert.fail(`seed ${seed}, step ${n}: ${linkOf(state)}\n${error.stack}`);
      }
    }
  }
}

/** Each pane's picture, as it would be asked of the service. */
const picturesOf = (state) =>
  model.slotsOf(state).map((slot, pane) => {
    const order = orderOf(state, pane, (name) => name || "h2");
    return order && askFor(order, state.views[slot].frame, model.frameOf(state, slot).info);
  });

test("every name, number, label and mark belongs to the pixels shown", () => {
  afterEveryStep((state) => {
    const named = model.patientsShown(state);
    for (const [pane, picture] of picturesOf(state).entries()) {
      const banner = named.find((one) => one.pane === pane);
      if (!picture) {
        assert.equal(banner, undefined);
        continue;
      }
      const { series } = state.views[state.volume ? 0 : model.slotsOf(state)[pane]];
      const { name } = PATIENTS[SERIES[series].study[0]];
      const [labels, query] = [labelsOf({ ...picture, warnings: [], served: 0 }), queryOf(picture)];
      assert.equal(banner.about.patient.name, name);
      assert.ok(labels.patient.startsWith(name.replace("^", " ")), labels.patient);
      assert.ok(labels.view.includes(`Zoom ${Math.round(100 * query.zoom)}% · ${query.kernel}`));
      assert.equal(labels.view.includes("Inverted"), "invert" in query);
      for (const mark of marksOn(state.marks, picture.frame))
        assert.equal(mark.text, `${name} ${picture.frame.key}`);
      if (state.volume) continue;
      assert.equal(picture.frame.key, `${series}.${picture.place - 1}`);
      assert.ok(labels.view.includes(`H ${SERIES[series].depths[picture.place - 1]}.0 mm`));
    }
  });
});

test("a pane that says it is linked by position shows the nearest slice", () => {
  let linked = 0;
  afterEveryStep((before) => {
    const state = settled(before);
    for (const slot of model.slotsOf(state)) {
      if (slot === state.lead || linkageOf(state, slot).text !== "Linked by position") continue;
      const [{ depths, study }, lead] = [
        SERIES[state.views[slot].series],
        depthIn(state, state.lead),
      ];
      assert.equal(study, state.views[state.lead].study);
      const least = Math.min(...depths.map((depth) => Math.abs(depth - lead)));
      assert.equal(Math.abs(depthIn(state, slot) - lead), least);
      linked++;
    }
  });
  assert.ok(linked > 20, `${linked}`);
});

test("a link reopens the same view", () => {
  const seen = (state) =>
    picturesOf(state).map(
      (picture, pane) => picture && [picture.frame.key, queryOf(picture), linkageOf(state, pane)],
    );
  afterEveryStep((before) => {
    const state = settled(before);
    assert.deepEqual(seen(settled(followLink(blank(), linkOf(state)))), seen(state));
  });
});

test("nothing of an earlier patient remains", () => {
  afterEveryStep((state, pick) => {
    const link = "study=B1&series=other";
    const onlyA = state.views.every(({ study }) => !study.startsWith("B"));
    const isOpen = state.views.some((view) => view.stack) && !state.views.some(model.isBeingRead);
    const byClick = onlyA && isOpen && pick([true, false]);
    const next = settled(byClick ? open(state, "other") : followLink(state, link));
    assert.doesNotMatch(JSON.stringify(next) + linkOf(next), /TEST\^A|A1|A2|thin|prior/);
  });
});
