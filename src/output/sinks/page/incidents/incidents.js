// @ts-check
// The page of `watch`: its list, and the panel for one stream.

/** @typedef {{name: string, rows: number | null, incidents: number, state: string | null}} Watched */
/** @typedef {{timeline: Timeline | null, incidents: Told[], notes: string[]}} WatchedDrawing */

const LISTED_INCIDENTS = 1000;
const STATES = ["incident", "healthy", "learning", "unwatched"];

/**
 * Where an incident lies. Without times, it was told and ended where the points say that one was open.
 * @type {(incident: Told, timeline: Timeline) => Span}
 */
function spanOf({ position, since, time, end, summary }, { timed, points }) {
  const last = points[points.length - 1][1];
  if (timed) {
    const from = Date.parse(since ?? time ?? end ?? "") || points[0][0];
    const told = time ? Date.parse(time) : from;
    return { from, told, to: end ? Date.parse(end) : Math.max(last, told), summary };
  }
  const opens = points.findIndex((point) => point[1] >= position && point[3] === 1);
  const to = points.find((point, at) => at > opens && point[1] >= position && point[3] === 0)?.[0] ?? last;
  return { from: position, told: Math.max(position, points[opens]?.[0] ?? 0), to, summary };
}

/** @param {Timeline} timeline */
function captionOf({ quantity, timed, means, rows_per_point: rows }) {
  const band = "The blue line is what was expected, and the band is how far one row could stray; a lasting shift is told sooner.";
  const subjects = {
    nothing: "These rows have no values or times to draw.",
    gap: "The seconds from each row to the one before.",
    value: band,
    rate: `A counter's rise per ${timed ? "second" : "row"}. ${band}`,
  };
  const sentences = [
    subjects[quantity],
    means && "Once the day is learnt, rows are drawn as means of five minutes, except in incidents.",
    rows > 1 && `Each point spans the extremes of ${grouped(rows)} rows.`,
    "Incidents are red, with a tick where each was told.",
    timed && "Times are UTC.",
    "Drag to zoom.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** @type {(incidents: Told[], zoomIn: ((index: number) => void) | null) => HTMLElement} */
function incidentTable(incidents, zoomIn) {
  const moment = (/** @type {string} */ time) => placeInWords(Date.parse(time), true);
  const rows = incidents.slice(0, LISTED_INCIDENTS).map(({ kind, position, since, end, is_open, summary }, index) => {
    const start = element(zoomIn ? "button" : "span", zoomIn ? "link" : "");
    start.append(since ? moment(since) : placeInWords(position, false));
    start.onclick = () => zoomIn?.(index);
    return tableRow("td", [start, is_open ? element("span", "broken", "open") : end ? moment(end) : "yes", kind, summary]);
  });
  const table = element("table", "", tableRow("th", ["Since", "Resolved", "Kind", "Summary"]), ...rows);
  table.id = "incidents";
  const part = incidents.length > rows.length ? `The first ${grouped(rows.length)} of ${grouped(incidents.length)}. ` : "";
  return section("Incidents", part + (zoomIn ? "Choose one to zoom in on it." : ""), table);
}

/** @type {(entry: Watched, drawing: WatchedDrawing | null) => void} */
function showWatched({ name, rows, incidents: count, state }, drawing) {
  const [panel, title] = [byId("stream"), element("h2", "", name)];
  const figures = figureList([
    ["Rows", rows === null ? null : grouped(rows)],
    ["Incidents", grouped(count)],
    ["At the end", state],
  ]);
  panel.replaceChildren(title, figures);
  if (!drawing) return;
  const { timeline, incidents } = drawing;
  const notes = [timeline?.description ?? "no rows of this stream are drawn", ...drawing.notes].filter(Boolean);
  panel.append(...notes.map((note) => element("p", "note", `${note[0].toUpperCase()}${note.slice(1)}.`)));
  const spans = timeline ? incidents.map((incident) => spanOf(incident, timeline)) : [];
  const zoomIn = timeline && showChart(panel, timeline, spans, captionOf(timeline), title.clientWidth);
  if (incidents.length > 0) panel.append(incidentTable(incidents, zoomIn));
}

showList({
  entries: /** @type {Watched[]} */ (readEntries()),
  noun: "stream",
  order: "most incidents first",
  hint: "Name",
  groups: [
    ["All", () => true],
    ["With incidents", (entry) => entry.incidents > 0],
    ["Still open", (entry) => entry.state === "incident"],
    ["Learning", (entry) => entry.state === "learning"],
    ["Unwatched", (entry) => entry.state === "unwatched"],
  ],
  columns: [
    ["Rows", (entry) => entry.rows],
    ["Incidents", (entry) => entry.incidents],
    ["State", (entry) => (entry.state === null ? null : STATES.indexOf(entry.state))],
  ],
  title: (entry) => entry.name,
  cells: ({ rows, incidents, state }) => [
    element("span", "", rows === null ? "" : grouped(rows)),
    element("span", incidents > 0 ? "broken" : "", grouped(incidents)),
    element("span", state === "incident" ? "broken" : "", state ?? ""),
  ],
  isQuiet: (entry) => entry.incidents === 0,
  show: showWatched,
});
