// @ts-check
// The list of streams. Only the rows in view exist as elements, so its length does not slow the page.

const ROW_HEIGHT = 28;
/** @type {Entry[]} The most convincing come first. */
const entries = JSON.parse(byId("entries").textContent ?? "[]");
const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const group = /** @type {HTMLSelectElement} */ (byId("group"));
const list = byId("list");

/** @type {[string, (entry: Entry) => boolean][]} */
const GROUPS = [
  ["All", () => true],
  ["Periodic", (entry) => (entry.period ?? 0) > 1],
  ["With breaks", (entry) => (entry.distance ?? 0) > 0],
  ["Constant", (entry) => entry.period === 1],
  ["No period", (entry) => entry.period === null && entry.failure === null],
  ["Failed", (entry) => entry.failure !== null],
];
/** @type {[string, "name" | "length" | "period" | "seconds" | "errors"][]} */
const TITLES = [
  ["Stream", "name"],
  ["Symbols", "length"],
  ["Period", entries.some((entry) => entry.seconds !== null) ? "seconds" : "period"],
  ["Errors", "errors"],
];

/** @type {number[]} The indices of the entries that pass the filter, in the order shown. */
let visible = [];
let chosen = -1;
/** The column to sort by, and 1 for ascending, -1 for descending or 0 for the most convincing first. */
let [sortColumn, direction] = [0, 0];

function drawRows() {
  const first = Math.floor(list.scrollTop / ROW_HEIGHT);
  const rows = visible.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 1).map((index, offset) => {
    const entry = entries[index];
    const period = entry.time ?? (entry.period === null ? "none" : grouped(entry.period));
    const cells = [
      element("span", "", titleOf(entry)),
      element("span", "", entry.length === null ? "" : grouped(entry.length)),
      entry.failure === null ? element("span", "", period) : element("span", "broken", "failed"),
      element("span", entry.distance ? "broken" : "", entry.errors === null ? "" : percent(entry.errors)),
    ];
    const row = element("div", entry.period === null ? "row quiet" : "row", ...cells);
    Object.assign(row, {
      id: `row-${index}`,
      role: "option",
      ariaSelected: String(index === chosen),
      title: titleOf(entry),
    });
    row.style.top = `${(first + offset) * ROW_HEIGHT}px`;
    row.onclick = () => choose(index);
    return row;
  });
  byId("rows").replaceChildren(...rows);
}

/** @param {number | undefined} index */
function choose(index) {
  if (index !== undefined) {
    chosen = index;
    list.setAttribute("aria-activedescendant", `row-${index}`);
    showStream(entries[index], index);
  }
  drawRows();
}

function arrange() {
  const query = filter.value.trim().toLowerCase();
  const period = /^=\s*\d+$/.test(query) ? Number(query.slice(1)) : null;
  const belongs = GROUPS[group.selectedIndex][1];
  const passes = (/** @type {Entry} */ entry) =>
    period === null ? entry.name.toLowerCase().includes(query) : entry.period === period;
  visible = [...entries.keys()].filter((index) => belongs(entries[index]) && passes(entries[index]));
  if (direction !== 0) {
    const [field, compareNames] = [TITLES[sortColumn][1], new Intl.Collator("en", { numeric: true }).compare];
    visible.sort((left, right) => {
      const [a, b] = [entries[left], entries[right]];
      if (field === "name") return direction * (compareNames(a.name, b.name) || (a.start ?? 0) - (b.start ?? 0));
      // Empty cells go last in both directions.
      return Number(a[field] === null) - Number(b[field] === null) || direction * ((a[field] ?? 0) - (b[field] ?? 0));
    });
  }
  [...byId("titles").children].forEach((button, column) => {
    button.textContent = TITLES[column][0] + (column === sortColumn ? [" ↓", "", " ↑"][direction + 1] : "");
  });
  const noun =
    (entries.some((entry) => entry.start !== null) ? "window" : "stream") + (entries.length === 1 ? "" : "s");
  const part = visible.length < entries.length ? `${grouped(visible.length)} of ` : "";
  byId("count").textContent =
    `${part}${grouped(entries.length)} ${noun}${direction === 0 ? ", most convincing first" : ""}`;
  byId("rows").style.height = `${visible.length * ROW_HEIGHT}px`;
  list.scrollTop = 0;
  choose(visible.includes(chosen) ? undefined : visible[0]);
}

/** @param {KeyboardEvent} event */
function moveByKey(event) {
  const page = Math.floor(list.clientHeight / ROW_HEIGHT);
  const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page }[event.key];
  if (step === undefined) return;
  event.preventDefault();
  const place = Math.max(0, Math.min(visible.length - 1, visible.indexOf(chosen) + step));
  list.scrollTop = Math.min(place * ROW_HEIGHT, Math.max(list.scrollTop, (place + 1) * ROW_HEIGHT - list.clientHeight));
  choose(visible[place]);
}

group.append(
  ...GROUPS.map(([name, belongs]) => element("option", "", `${name} (${grouped(entries.filter(belongs).length)})`)),
);
TITLES.forEach((_, column) => {
  const button = byId("titles").appendChild(element("button", ""));
  button.onclick = () => {
    direction = column === sortColumn ? [0, 1, -1][direction + 1] : 1;
    sortColumn = column;
    arrange();
  };
});
filter.oninput = group.onchange = arrange;
filter.onkeydown = list.onkeydown = moveByKey;
list.onscroll = drawRows;
window.onresize = matchMedia("(prefers-color-scheme: dark)").onchange = () => choose(chosen < 0 ? undefined : chosen);
if (entries.length === 0) byId("stream").append("The input has no streams.");
arrange();
