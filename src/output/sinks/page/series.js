// @ts-check
// The part of a stream's panel for values or events: the stream over time, the season's shape, and the breaks.

/**
 * @typedef {object} Series
 * @property {"value" | "gap"} quantity
 * @property {boolean} timed
 * @property {Point[]} points
 * @property {number[]} season
 * @property {number} season_length
 * @property {string | null} timing
 * @property {{from: number, to: number, place: string, summary: string}[] | null} breaks
 */

const SEASON_HEIGHT = 150;

/** @param {Series} series */
function seriesCaption({ quantity, season, timed, breaks }) {
  const sentences = [
    quantity === "gap" && "The seconds from each event to the one before.",
    season.length > 0 && "The blue line is the season, and the band is how far a value usually strays from it.",
    breaks?.length && "Breaks are red.",
    timed && "Times are UTC.",
    "Drag to zoom.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** @type {(entry: Entry, series: Series, width: number) => HTMLElement} */
function drawSeason({ seconds, period }, { season, season_length: length, timed, points }, width) {
  const step = timed && seconds && period ? (1000 * seconds) / (length / Math.round(length / period)) : null;
  const place = (/** @type {number} */ part) => (step ? points[0][0] : 0) + ((step ?? 1) * length * part) / season.length;
  /** @type {Point[]} */
  const shaped = [...season, season[0]].map((value, part) => [place(part), place(part), [null, null, value, null, null], 0]);
  const timeline = { points: shaped, timed: step !== null, quantity: /** @type {const} */ ("value") };
  const chart = drawChart(timeline, [], [place(0), place(season.length)], width, () => {}, SEASON_HEIGHT);
  chart.id = "season";
  chart.setAttribute("aria-label", "The shape of the season");
  return section("The season", "Its usual shape around the level, laid over the first cycle.", chart);
}

/** @type {(panel: HTMLElement, entry: Entry, series: Series, width: number) => void} */
function showSeries(panel, entry, series, width) {
  const breaks = series.breaks ?? [];
  const spans = breaks.map((each) => ({ ...each, told: each.from }));
  const zoomIn = showChart(panel, series, spans, seriesCaption(series), width);
  if (series.season.length > 1) panel.append(drawSeason(entry, series, width));
  if (breaks.length === 0) return;
  const rows = breaks.map(({ place, summary }, index) => {
    const start = element("button", "link", place);
    start.onclick = () => zoomIn(index);
    return tableRow("td", [start, summary]);
  });
  const table = element("table", "", tableRow("th", ["From", "Break"]), ...rows);
  table.id = "breaks";
  const part = (entry.breaks ?? 0) > rows.length ? `The ${rows.length} largest. ` : "";
  panel.append(section("Breaks", `${part}Choose one to zoom in on it.`, table));
}
