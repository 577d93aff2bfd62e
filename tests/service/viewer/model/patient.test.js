import assert from "node:assert/strict";
import { test } from "node:test";
import { bannerOf } from "../../../../service/sinclair_service/viewer/model/banner.js";
import { samePatient } from "../../../../service/sinclair_service/viewer/model/patient.js";

const ANN = { name: "Weiß^Ann", id: "7", issuer: "North", birthDate: "19700102", sex: "F" };
const NOBODY = { name: "", id: "", issuer: "", birthDate: "", sex: "" };

const shown = (pane, patient, about = {}, laterality = "") => ({
  pane,
  about: { patient, study: `2.25.${pane}`, date: "", time: "", accession: "", ...about },
  laterality,
});
const words = ({ panes, facts }) => [panes, ...facts.map(({ text }) => text)].join("|");

test("spelling and blanks do not part a patient", () => {
  for (const change of [
    { name: "WEISS, ANN^^^" },
    { name: "weiß^ann=山田^花子" },
    { issuer: "NORTH\\1.2.3" },
    { birthDate: "1970.01.02" },
    { name: "^^", issuer: "", birthDate: "" },
  ])
    assert.ok(samePatient(ANN, { ...ANN, ...change }), JSON.stringify(change));
});

test("the name, the birth date and the issuer count as well as the ID", () => {
  for (const change of [
    { id: "07" },
    { id: "" },
    { name: "Weiß^Anna" },
    { issuer: "South" },
    { birthDate: "19700201" },
  ])
    assert.ok(!samePatient(ANN, { ...ANN, ...change }), JSON.stringify(change));
  assert.ok(!samePatient({ ...ANN, issuer: "\\1.2" }, { ...ANN, issuer: "North\\1.3" }));
  assert.ok(!samePatient({ ...ANN, id: "" }, { ...ANN, id: "" }));
});

test("what is unknown is said to be", () => {
  const [patient] = bannerOf([shown(0, NOBODY)]).patients;
  assert.equal(words(patient), "|Name unknown|ID unknown|Birth date unknown|Sex unknown");
  assert.equal(words(patient.studies[0]), "|Study date unknown|Acc. unknown|Laterality unknown");
});

test("a prior shows both dates, whichever pane is active", () => {
  const { alert, patients } = bannerOf([
    shown(1, ANN, { date: "2019.03.04", time: "07:05:00", accession: "A1" }, "R"),
    shown(0, { ...ANN, issuer: "" }, { date: "20240506", time: "134501.2", accession: "A2" }, "L"),
  ]);
  assert.equal(alert, "");
  assert.deepEqual(patients.map(words), ["|Weiß Ann|ID 7 (North)|Born 1970-01-02|Sex F"]);
  assert.deepEqual(patients[0].studies.map(words), [
    "Pane 1|Study 2024-05-06 13:45|Acc. A2|Left",
    "Pane 2|Study 2019-03-04 07:05|Acc. A1|Right",
  ]);
});

test("with no ID, two are in doubt unless they are of one study", () => {
  assert.match(bannerOf([shown(0, NOBODY), shown(1, NOBODY)]).alert, /may be different/);
  const planes = [0, 1, 2].map((pane) => shown(pane, NOBODY, { study: "2.25.9" }));
  assert.equal(bannerOf(planes).alert, "");
  const noStudy = [0, 1].map((pane) => shown(pane, NOBODY, { study: "" }));
  assert.match(bannerOf(noStudy).alert, /may be different/);
});

test("a blank name does not join two patients, in any order of the panes", () => {
  const three = [{ ...ANN, name: "" }, ANN, { ...ANN, name: "Roe^Bo" }];
  for (const turn of [0, 1, 2]) {
    const { alert, patients } = bannerOf(
      three.map((patient, n) => shown((n + turn) % 3, patient, { study: "2.25.9" })),
    );
    assert.match(alert, /^Different patients/);
    assert.deepEqual(patients.map(({ facts }) => facts[0].text).sort(), ["Roe Bo", "Weiß Ann"]);
  }
});
