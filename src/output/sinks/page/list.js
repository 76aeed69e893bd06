// @ts-check
// The list of streams. Only the rows in view exist as elements, so its length does not slow the page.

const ROW_HEIGHT = 28;

/**
 * @template Item, Picture
 * @typedef {object} Listing What a page lists, and how.
 * @property {Item[]} entries
 * @property {string} noun
 * @property {string} order The words for the order that the entries are in.
 * @property {string} hint
 * @property {[string, (entry: Item) => boolean][]} groups
 * @property {[string, (entry: Item) => number | null][]} columns The title and sort key of each after the name.
 * @property {(entry: Item) => string} title
 * @property {(entry: Item) => HTMLElement[]} cells
 * @property {(entry: Item) => boolean} isQuiet
 * @property {(query: string) => ((entry: Item) => boolean) | null} [search] For a query that is no part of a name.
 * @property {(entry: Item, drawing: Picture | null) => void} show
 */

function readEntries() {
  return JSON.parse(byId("entries").textContent ?? "[]");
}

/** @param {string | undefined} packed */
async function unpack(packed) {
  if (!packed) return null;
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

/**
 * @template {{name: string, start?: number | null}} Item
 * @template Picture
 * @param {Listing<Item, Picture>} listing
 */
function showList(listing) {
  const { entries, groups, columns } = listing;
  const packedDrawings = (byId("drawings").textContent ?? "").split("\n");
  const filter = /** @type {HTMLInputElement} */ (byId("filter"));
  const group = /** @type {HTMLSelectElement} */ (byId("group"));
  const list = byId("list");
  const titles = ["Stream", ...columns.map(([title]) => title)];
  /** @type {number[]} The indices of the entries that pass the filter, in the order shown. */
  let visible = [];
  let chosen = -1;
  /** The column to sort by, and 1 for ascending, -1 for descending or 0 for the entries' own order. */
  let [sortColumn, direction] = [0, 0];

  function drawRows() {
    const first = Math.floor(list.scrollTop / ROW_HEIGHT);
    const rows = visible.slice(first, first + Math.ceil(list.clientHeight / ROW_HEIGHT) + 1).map((index, offset) => {
      const [entry, title] = [entries[index], listing.title(entries[index])];
      const cells = [element("span", "", title), ...listing.cells(entry)];
      const row = element("div", listing.isQuiet(entry) ? "row quiet" : "row", ...cells);
      Object.assign(row, { id: `row-${index}`, role: "option", ariaSelected: String(index === chosen), title });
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
      unpack(packedDrawings[index]).then((drawing) => {
        // A slow drawing must not cover a later one.
        if (index !== chosen) return;
        byId("tip").hidden = true;
        listing.show(entries[index], drawing);
      });
    }
    drawRows();
  }

  function arrange() {
    const query = filter.value.trim().toLowerCase();
    const belongs = groups[group.selectedIndex][1];
    const passes = listing.search?.(query) ?? ((/** @type {Item} */ entry) => entry.name.toLowerCase().includes(query));
    visible = [...entries.keys()].filter((index) => belongs(entries[index]) && passes(entries[index]));
    if (direction !== 0) {
      const compareNames = new Intl.Collator("en", { numeric: true }).compare;
      visible.sort((left, right) => {
        const [a, b] = [entries[left], entries[right]];
        if (sortColumn === 0) return direction * (compareNames(a.name, b.name) || (a.start ?? 0) - (b.start ?? 0));
        const [first, second] = [a, b].map(columns[sortColumn - 1][1]);
        // Empty cells go last in both directions.
        return Number(first === null) - Number(second === null) || direction * ((first ?? 0) - (second ?? 0));
      });
    }
    [...byId("titles").children].forEach((button, column) => {
      button.textContent = titles[column] + (column === sortColumn ? [" ↓", "", " ↑"][direction + 1] : "");
    });
    const noun = listing.noun + (entries.length === 1 ? "" : "s");
    const part = visible.length < entries.length ? `${grouped(visible.length)} of ` : "";
    byId("count").textContent = `${part}${grouped(entries.length)} ${noun}${direction ? "" : `, ${listing.order}`}`;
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
    const least = (place + 1) * ROW_HEIGHT - list.clientHeight;
    list.scrollTop = Math.min(place * ROW_HEIGHT, Math.max(list.scrollTop, least));
    choose(visible[place]);
  }

  group.append(
    ...groups.map(([name, belongs]) => element("option", "", `${name} (${grouped(entries.filter(belongs).length)})`)),
  );
  titles.forEach((_, column) => {
    const button = byId("titles").appendChild(element("button", ""));
    button.onclick = () => {
      direction = column === sortColumn ? [0, 1, -1][direction + 1] : 1;
      sortColumn = column;
      arrange();
    };
  });
  filter.placeholder = listing.hint;
  filter.oninput = group.onchange = arrange;
  filter.onkeydown = list.onkeydown = moveByKey;
  list.onscroll = drawRows;
  window.onresize = matchMedia("(prefers-color-scheme: dark)").onchange = () => choose(chosen < 0 ? undefined : chosen);
  if (entries.length === 0) byId("stream").append("The input has no streams.");
  arrange();
}
