import assert from "node:assert/strict";
import { test } from "node:test";
import {
  firstImages,
  seriesOfPatient,
  studyLines,
} from "../../../../service/sinclair_service/viewer/model/study-list.js";

const NOBODY = { name: "", id: "", birthDate: "", sex: "" };
const ANN = { name: "Ann", id: "7", birthDate: "1958.03.01", sex: "F" };

test("a row tells what is known of a study, and no more", () => {
  const bare = { patient: NOBODY, date: "", time: "", modalities: "", accession: "" };
  assert.deepEqual(studyLines(bare), []);
  const full = { patient: ANN, date: "20240301", modalities: "CT", description: "Chest" };
  for (const [time, shown] of [
    ["081559.25", "08:15"],
    ["08:15:59", "08:15"],
    ["08", "08:00"],
  ])
    assert.deepEqual(studyLines({ ...full, time, accession: "A1" }), [
      "7 · born 1958-03-01 · F",
      `2024-03-01 ${shown} · CT · Chest`,
      "Accession A1",
    ]);
});

test("a patient's first images are never another's, even one with the same ID", () => {
  const [bea, cat] = [
    { ...ANN, name: "Bea" },
    { ...ANN, id: "8" },
  ];
  const series = [
    { series: "1", modality: "SR", patient: cat },
    { series: "2", modality: "CT", patient: ANN },
    { series: "3", modality: "CT", patient: bea },
  ];
  const first = (patient) => firstImages(seriesOfPatient(series, patient));
  assert.deepEqual([ANN, bea, cat, "7", "8"].map(first), ["2", "3", "", "2", ""]);
});
