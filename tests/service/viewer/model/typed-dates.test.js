import assert from "node:assert/strict";
import { test } from "node:test";
import { readDates } from "../../../../service/sinclair_service/viewer/model/typed-dates.js";

const NOW = new Date(2024, 2, 1, 0, 30);
const read = (words) => {
  const { dates, rest } = readDates(words, NOW);
  return [dates.map(({ key }) => key).join(" "), rest];
};

test("each form of a date, alone and before, after and within a name", () => {
  const forms = {
    20240301:
      "2024-03-01|20240301|2024/3/1|2024.03.01|1.3.2024|01. 03. 2024|1.3.24|1 Mar 2024|" +
      "1st march 2024|01-MAR-24|1Mar2024|March 1, 2024|Mar. 1st 2024|Today",
    20240229: "yesterday|29/2/2024|2/29/2024",
    20240303: "3/3/2024",
    19580301: "1.3.58",
    "20240103 20240301": "3/1/2024|03-01-2024|3/1/24",
    "20240301-20240331": "March 2024|mar 2024|2024-03|3/2024",
    "20230201-20230228": "Feb 2023",
    "20240901-20240930": "Sept 2024",
  };
  for (const [keys, all] of Object.entries(forms))
    for (const typed of all.split("|")) {
      assert.deepEqual(read(typed), [keys, ""], typed);
      for (const words of [`Jan May, ${typed}`, `${typed} Jan May`, `Jan ${typed} May`])
        assert.deepEqual(read(words), [keys, "Jan May"], words);
    }
});

test("names, IDs and days that do not exist are no dates", () => {
  const others = "May|Todays|Marsh 2024|2024|12345678|A20240301|20240301-7|1.2.840.10008|2024-00";
  const impossible = "29.2.2023|31 April 2024|13/13/2024|20241301|0.1.2024|3.13.2024";
  for (const words of `${others}|${impossible}`.split("|"))
    assert.deepEqual(read(words), ["", words]);
});

test("days of a century are read back as Intl writes them", () => {
  for (let days = 0; days < 36500; days += 97) {
    const day = new Date(Date.UTC(1925, 0, 1 + days));
    const key = day.toISOString().slice(0, 10).replaceAll("-", "");
    for (const locale of ["en-GB", "en-US"])
      for (const dateStyle of ["short", "medium", "long"]) {
        const typed = day.toLocaleDateString(locale, { dateStyle, timeZone: "UTC" });
        assert.ok(read(typed)[0].includes(key), typed);
      }
  }
});
