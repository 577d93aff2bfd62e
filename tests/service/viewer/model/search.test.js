import assert from "node:assert/strict";
import { test } from "node:test";
import { ranked, readSearch } from "../../../../service/sinclair_service/viewer/model/search.js";

const search = (typed) => readSearch(typed, new Date(2024, 2, 1));
const asked = (typed) =>
  search(typed).queries.map(({ keys }) =>
    Object.entries(keys)
      .map((pair) => pair.join("="))
      .join("&"),
  );
const row = (study, { name = "", id = "", date = "", time = "", accession = "" }) => ({
  study,
  patient: { name, id },
  date,
  time,
  accession,
});
const order = (typed, rows) => ranked(search(typed), rows).map(({ study }) => study);

test("an empty box asks once, for everything", () => assert.deepEqual(asked("  "), [""]));

test("words are sought in each attribute, and as a name without wildcards", () => {
  assert.deepEqual(asked(" Müller,  Anna "), [
    "PatientID=*Müller, Anna*",
    "AccessionNumber=*Müller, Anna*",
    "StudyDescription=*Müller, Anna*",
    "PatientName=*Müller*Anna*",
    "PatientName=Müller Anna&fuzzymatching=true",
  ]);
  assert.ok(!asked(",").some((query) => query.includes("PatientName")));
});

test("a whole ID or accession number can be asked for, even one that looks like a date", () => {
  const exact = (typed) => search(typed).queries.flatMap((query) => query.exact ?? []);
  for (const id of ["77", "20240301"])
    assert.deepEqual(exact(id), [{ PatientID: id }, { AccessionNumber: id }]);
  assert.deepEqual(exact("77*"), []);
});

test("both readings of a date are sought, as a study date and a birth date, and are told", () => {
  assert.deepEqual(asked("3/1/2024").slice(2), [
    "StudyDate=20240103",
    "PatientBirthDate=20240103",
    "StudyDate=20240301",
    "PatientBirthDate=20240301",
  ]);
  assert.match(search("3/1/2024").reading, /3 January 2024 or 1 March 2024/);
});

test("a date narrows the words beside it", () => {
  assert.deepEqual(asked("anna today").slice(1), [
    "StudyDate=20240301&PatientName=anna&fuzzymatching=true",
    "PatientBirthDate=20240301&PatientName=anna&fuzzymatching=true",
    "StudyDate=20240301&StudyDescription=*anna*",
  ]);
  assert.ok(asked("today P77").includes("StudyDate=20240301&PatientID=*P77*"));
});

test("the better match comes first, however old it is, and then the later study", () => {
  const rows = [
    row("ID", { id: "lee", date: "1990" }),
    row("ID in capitals", { id: "LEE", date: "1991" }),
    row("accession", { accession: "Lee", date: "1992" }),
    row("name, evening", { name: "Lée Ann", date: "1993", time: "1800" }),
    row("name, morning", { name: "Ann Lee", date: "1993", time: "0800" }),
    row("start of a name", { name: "Leeson", date: "1994" }),
    row("part", { name: "Ashlee", id: "lee2", date: "1995" }),
  ];
  const expected = rows.map(({ study }) => study);
  for (const n of rows.keys())
    assert.deepEqual(order("lee", [...rows.slice(n), ...rows].reverse()), expected);
});

test("a study of two patients is listed once, under the one searched for", () => {
  const rows = [row("1", { id: "771" }), row("1", { id: "77" })];
  assert.deepEqual(ranked(search("77"), rows), [rows[1]]);
});

test("the list of every study keeps the source's order", () => {
  assert.deepEqual(order("", [row("a", { date: "1" }), row("b", { date: "2" })]), ["a", "b"]);
});
