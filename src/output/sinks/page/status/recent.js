// @ts-check
// A stream's latest rows against what was expected of them.

/**
 * @typedef {object} RecentRow
 * @property {number} place
 * @property {"gap" | "value" | "rate"} quantity
 * @property {(number | null)[]} band What was found and expected, and the least and the most that were usual.
 * @property {string} [symbol]
 */

const FOLDED_ROWS = 12;
const RECENT_CAPTIONS = {
  gap: "The seconds from each row to the one before. The blue line is the gap that was due, and the band is how long it could have been.",
  value: "The blue line is what was expected, and the band is how far one row could stray.",
  rate: "A counter's rate. The blue line is what was expected, and the band is how far one row could stray.",
};

/** @type {(stream: LiveStream, width: number) => HTMLElement | null} */
function recentChart({ recent, latest, clock, incident }, width) {
  const [last, timed] = [recent[recent.length - 1], latest !== null];
  const rows = recent.filter((row) => row.quantity === last.quantity && row.band[0] !== null);
  if (rows.length === 0) return null;
  /** @type {Point[]} */
  const points = rows.map(({ place, band }) => [place, place, [band[0], ...band], 0]);
  const first = rows[0].place;
  // A long silence is cut short, or it would leave no room for the rows.
  const now = Math.min(timed && clock ? Date.parse(clock) : 0, last.place + (last.place - first) / 2);
  const all = [first, Math.max(first + 1, last.place, incident ? now : 0)];
  /** @type {Span[]} */
  const spans = [];
  if (incident) {
    const from = timed && incident.since ? Date.parse(incident.since) : incident.position;
    spans.push({ from, told: timed && incident.time ? Date.parse(incident.time) : from, to: all[1], summary: incident.summary });
  }
  const timeline = { quantity: last.quantity, timed, means: false, description: "", rows_per_point: 1, points };
  const frame = element("div", "");
  const zoom = (/** @type {number[]} */ view) => frame.replaceChildren(drawChart(timeline, spans, view, width, zoom));
  zoom(all);
  return section("Recent rows", `${RECENT_CAPTIONS[last.quantity]}${timed ? " Times are UTC." : ""}`, frame);
}

/** @type {(symbols: string[]) => string} */
function commonest(symbols) {
  const count = (/** @type {string} */ symbol) => symbols.filter((other) => other === symbol).length;
  return symbols.reduce((best, symbol) => (count(symbol) > count(best) ? symbol : best));
}

/** @param {LiveStream} stream */
function recentSymbols({ recent, period }) {
  if (recent.every((row) => row.symbol === undefined)) return null;
  const symbols = recent.map((row) => row.symbol ?? "");
  const isFolded = period !== null && 3 * period <= symbols.length;
  const width = isFolded ? period * Math.max(1, Math.floor(8 / period)) : 8;
  const usual = (/** @type {number} */ at) => commonest(symbols.filter((_, other) => other % (period ?? 1) === at % (period ?? 1)));
  const cells = symbols.map((symbol, at) => element("td", isFolded && symbol && symbol !== usual(at) ? "broken" : "", element("code", "", symbol)));
  const rows = Array.from({ length: Math.ceil(cells.length / width) }, (_, row) => element("tr", "", ...cells.slice(row * width, (row + 1) * width)));
  const caption = isFolded ? "Folded at the period, the oldest first. Red ones differ from most of their column." : "The oldest first.";
  return section("Recent symbols", caption, element("div", "scrolls", element("table", "folded", ...rows.slice(-FOLDED_ROWS))));
}
