// @ts-check
// The page of `scan --regions`: its list, and the regions of one stream along its length.

/** @typedef {{name: string, length: number, count: number, covered: number, failure: string | null}} RegionEntry */
/** @typedef {{start: number, end: number, period: number, copies: number, errors: number, unit: string[]}} Region */

const REGION_PLOT = { left: 56, right: 28, top: 12, bottom: 24, height: 280, bar: 8 };
const LISTED_REGIONS = 200;

/** @param {Region} region */
function spellUnit({ unit, period }) {
  const text = unit.join(unit.every((symbol) => [...symbol].length === 1) ? "" : " ");
  return unit.length < period ? `${text}…` : text;
}

/**
 * Each region is a bar, as high up as the logarithm of its period.
 * @param {Region[]} regions Longest first.
 * @param {number} from
 * @param {number} to
 * @param {number} width
 * @param {(region: Region) => void} choose
 */
function drawRegions(regions, from, to, width, choose) {
  const { left, right, top, bottom, height, bar } = REGION_PLOT;
  const decades = Math.max(1, Math.ceil(Math.log10(regions.reduce((most, { period }) => Math.max(most, period), 1))));
  const xOf = (/** @type {number} */ at) =>
    left + ((Math.min(to, Math.max(from, at)) - from) / (to - from)) * (width - left - right);
  const yOf = (/** @type {number} */ period) =>
    top + (1 - Math.log10(period) / decades) * (height - top - bottom - bar);
  const plot = /** @type {SVGElement} */ (shape("svg", { id: "regions", width, height, role: "img" }));
  plot.setAttribute("aria-label", "The period of each region against its position");
  for (let period = 1; period <= 10 ** decades; period *= 10) {
    plot.append(shape("line", { class: "grid", x1: left, x2: width - right, y1: yOf(period), y2: yOf(period) }));
    plot.append(shape("text", { x: left - 6, y: yOf(period) + 4, "text-anchor": "end" }, grouped(period)));
  }
  const rough = Math.max(1, ((to - from) * 110) / Math.max(110, width - left - right));
  const step = [1, 2, 5, 10].map((times) => times * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  for (let at = Math.ceil(from / (step ?? rough)) * (step ?? rough); at <= to; at += step ?? rough) {
    plot.append(shape("line", { class: "grid", x1: xOf(at), x2: xOf(at), y1: top, y2: height - bottom }));
    plot.append(shape("text", { x: xOf(at), y: height - 8, "text-anchor": "middle" }, grouped(at)));
  }
  const bars = regions.map((region) => {
    const [x, y] = [xOf(region.start), yOf(region.period) - bar / 2];
    const box = { x, y, width: Math.max(2, xOf(region.end) - x), height: bar };
    const drawn = shape("rect", { class: "point", ...box, opacity: Math.max(0.3, 1 - 3 * region.errors) });
    drawn.addEventListener("click", () => choose(region));
    plot.append(drawn);
    return { region, ...box };
  });
  bars.reverse();
  explainOnHover(plot, (x, y) => {
    const under = bars.find((box) => x >= box.x - 2 && x <= box.x + box.width + 2 && y >= box.y && y <= box.y + bar);
    const region = under?.region;
    if (!region) return null;
    const copies = `${region.copies.toFixed(1)} copies of ${grouped(region.period)}`;
    const place = `${grouped(region.start)} to ${grouped(region.end)}`;
    return `${place}: ${copies}, with ${percent(region.errors)} errors\n${spellUnit(region)}`;
  });
  return plot;
}

/**
 * @param {string} text
 * @param {() => void} act
 */
function regionLink(text, act) {
  const link = element("button", "link", text);
  link.onclick = act;
  return link;
}

/**
 * @param {Region[]} regions
 * @param {(region: Region) => void} choose
 */
function regionTable(regions, choose) {
  const titles = ["Start", "End", "Period", "Copies", "Errors", "Unit"].map((title) => element("th", "", title));
  const rows = regions.map((region) => {
    const { start, end, period, copies, errors } = region;
    const figures = [grouped(end), grouped(period), copies.toFixed(1), percent(errors)];
    const link = regionLink(grouped(start), () => choose(region));
    const cells = [link, ...figures, element("code", "", spellUnit(region))];
    return element("tr", "", ...cells.map((cell) => element("td", "", cell)));
  });
  return element("table", "", element("tr", "", ...titles), ...rows);
}

/**
 * @param {RegionEntry} entry
 * @param {Region[] | null} regions Longest first.
 */
function showRegions(entry, regions, from = 0, to = entry.length) {
  const [panel, title] = [byId("stream"), element("h2", "", entry.name)];
  panel.replaceChildren(title);
  if (entry.failure !== null) return panel.append(element("p", "note broken", entry.failure));
  panel.append(
    figureList([
      ["Symbols", grouped(entry.length)],
      ["Regions", grouped(entry.count)],
      ["In regions", percent(entry.covered / Math.max(1, entry.length))],
    ]),
  );
  if (!regions) return panel.append(element("p", "note", "No stretch of this stream repeats."));
  if (regions.length < entry.count) {
    panel.append(element("p", "note", `Only the ${grouped(regions.length)} longest are drawn. --json lists them all.`));
  }
  const zoomIn = (/** @type {Region} */ { start, end }) =>
    showRegions(entry, regions, Math.max(0, 2 * start - end), Math.min(entry.length, 2 * end - start));
  const visible = regions.filter(({ start, end }) => start < to && end > from);
  const caption = "Period against position. A paler bar has more errors. Choose one to look closer.";
  const plot = section("Along the stream", caption, drawRegions(visible, from, to, title.clientWidth, zoomIn));
  if (to - from < entry.length) plot.append(regionLink("Show the whole stream", () => showRegions(entry, regions)));
  const listed = visible.slice(0, LISTED_REGIONS).sort((a, b) => a.start - b.start);
  const which = listed.length < visible.length ? `The ${LISTED_REGIONS} longest in view.` : "All those in view.";
  panel.append(plot, section("Regions", which, regionTable(listed, zoomIn)));
}

showList({
  entries: /** @type {RegionEntry[]} */ (readEntries()),
  noun: "stream",
  order: "most symbols in regions first",
  hint: "Name",
  groups: [
    ["All", () => true],
    ["With regions", (entry) => entry.count > 0],
    ["With none", (entry) => entry.count === 0 && entry.failure === null],
    ["Failed", (entry) => entry.failure !== null],
  ],
  columns: [
    ["Symbols", (entry) => entry.length],
    ["Regions", (entry) => entry.count],
    ["Share", (entry) => entry.covered / Math.max(1, entry.length)],
  ],
  title: (entry) => entry.name,
  cells: ({ length, count, covered, failure }) => [
    element("span", "", failure === null ? grouped(length) : ""),
    failure === null ? element("span", "", grouped(count)) : element("span", "broken", "failed"),
    element("span", "", failure === null ? percent(covered / Math.max(1, length)) : ""),
  ],
  isQuiet: (entry) => entry.count === 0,
  show: showRegions,
});
