// @ts-check
// The list of the page of `scan`.

/** @type {Entry[]} The most convincing come first. */
const scanned = readEntries();
const hasBreaks = scanned.some((entry) => entry.breaks !== null);
const hasSeconds = scanned.some((entry) => entry.seconds !== null);

/** @type {[string, (entry: Entry) => boolean][]} */
const GROUPS = [
  ["All", () => true],
  ["Periodic", (entry) => (entry.period ?? 0) > 1],
  ["With breaks", (entry) => (entry.breaks ?? entry.distance ?? 0) > 0],
  ["Constant", (entry) => entry.period === 1],
  ["No period", (entry) => entry.period === null && entry.failure === null],
  ["Failed", (entry) => entry.failure !== null],
];

showList({
  entries: scanned,
  noun: scanned.some((entry) => entry.start !== null) ? "window" : "stream",
  order: "most convincing first",
  hint: "Name, or =period",
  groups: GROUPS,
  columns: [
    ["Length", (entry) => entry.length],
    ["Period", (entry) => (hasSeconds ? entry.seconds : entry.period)],
    [hasBreaks ? "Breaks" : "Errors", (entry) => (hasBreaks ? entry.breaks : entry.errors)],
  ],
  title: titleOf,
  cells(entry) {
    const period = entry.time ?? (entry.period === null ? "none" : grouped(entry.period));
    return [
      element("span", "", entry.length === null ? "" : grouped(entry.length)),
      entry.failure === null ? element("span", "", period) : element("span", "broken", "failed"),
      hasBreaks
        ? element("span", entry.breaks ? "broken" : "", entry.breaks === null ? "" : grouped(entry.breaks))
        : element("span", entry.distance ? "broken" : "", entry.errors === null ? "" : percent(entry.errors)),
    ];
  },
  isQuiet: (entry) => entry.period === null,
  search: (query) => (/^=\s*\d+$/.test(query) ? (entry) => entry.period === Number(query.slice(1)) : null),
  show: showStream,
});
