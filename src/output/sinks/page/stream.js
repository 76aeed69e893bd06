// @ts-check
// The panel for one stream: its figures, its pictures, its unit and its breaks.

const LISTED_BREAKS = 100;

/** @param {Entry} entry */
function titleOf(entry) {
  return entry.start === null ? entry.name : `${entry.name} from ${grouped(entry.start)}`;
}

/**
 * @param {Entry} entry
 * @param {Drawing | null} drawing
 */
function figures(entry, drawing) {
  const { period, time, length, distance, errors, chance } = entry;
  /** @type {[string, string | null][]} */
  const known = [
    ["Period", time ?? (period === null ? "none" : grouped(period))],
    ["In steps", time && period ? grouped(period) : null],
  ];
  if (entry.breaks !== null) {
    return figureList([...known, ["Breaks", grouped(entry.breaks)], ["Timing", drawing?.series?.timing ?? null]]);
  }
  known.push(
    ["Symbols", length === null ? null : grouped(length)],
    [entry.edits ? "Edits" : "Mismatches", distance === null ? null : grouped(distance)],
    ["Error rate", errors === null ? null : percent(errors)],
    ["By chance", chance === null ? null : percent(chance)],
    [`State, ${drawing?.engine} engine`, drawing && `${grouped(Math.ceil(drawing.state_bytes / 1024))} KiB`],
  );
  return figureList(known);
}

/**
 * @param {Entry} entry
 * @param {Drawing} drawing
 * @param {number} width
 */
function folded({ period, length }, drawing, width) {
  const fold = drawing.fold ?? (period && length ? foldOfBreaks(period, length, drawing.breaks) : null);
  if (!fold || fold.rows.length === 0) return [];
  const { copies } = fold.rows[0];
  const caption = [
    `Each row is ${copies === 1 ? "one run" : `${grouped(copies)} runs`} of ${grouped(fold.width)} symbols.`,
    period === null ? "No width makes stripes." : "Breaks are red: point at one for its details.",
    drawing.fold ? "" : "The symbols were not kept; --engine exact draws them.",
  ];
  const title = period === null || period !== fold.width ? "The stream, in rows" : "Folded at the period";
  const legend = drawLegend(fold, (showsBreaks) => byId("fold").replaceWith(drawFold(fold, width, showsBreaks)));
  return [section(title, caption.join(" "), drawFold(fold, width, true), legend)];
}

/**
 * @param {Entry} entry
 * @param {Drawing} drawing
 */
function listings({ period, start }, { unit, breaks, break_count: count }) {
  const sections = [];
  if (period !== null && unit.length > 0) {
    const text = unit.join(unit.every((symbol) => [...symbol].length === 1) ? "" : "  ");
    const caption =
      unit.length < period ? `Its first ${grouped(unit.length)} symbols, by majority.` : "One copy, by majority.";
    sections.push(section("The repeating unit", caption, element("code", "", text)));
  }
  if (count > 0) {
    const rows = breaks.slice(0, LISTED_BREAKS).map((each) => tableRow("td", [grouped(each.position), describe(each)]));
    const caption = [
      count > rows.length ? `The first ${rows.length} of ${grouped(count)}.` : "",
      `Each is where the stream differs from a neighbouring copy. Positions count from 0${start === null ? "" : ", within the window"}.`,
    ];
    sections.push(
      section("Breaks", caption.join(" "), element("table", "", tableRow("th", ["Position", "Break"]), ...rows)),
    );
  }
  return sections;
}

/**
 * @param {Entry} entry
 * @param {Drawing | null} drawing
 */
function showStream(entry, drawing) {
  const [panel, title] = [byId("stream"), element("h2", "", titleOf(entry))];
  panel.replaceChildren(title);
  if (entry.failure !== null) return panel.append(element("p", "note broken", entry.failure));

  const notes = drawing?.notes ?? [
    "The page has room to draw only the more convincing streams. Scan fewer to see this one.",
  ];
  panel.append(figures(entry, drawing), ...notes.map((note) => element("p", "note", note)));
  if (!drawing) return;
  if (drawing.series) showSeries(panel, entry, drawing.series, title.clientWidth);
  const plot = drawCurve(entry, drawing, title.clientWidth);
  const caption =
    drawing.curve.length > 0
      ? "How much the stream differs from itself. A period is a dip below chance. Crowded shifts show their lowest."
      : "The shifts within the budget. Every other shift is further away.";
  if (plot) panel.append(section("Distance against shift", caption, plot));
  // The breaks of a series are those above. Its symbols differ by noise and jitter too.
  if (entry.breaks === null) panel.append(...folded(entry, drawing, title.clientWidth), ...listings(entry, drawing));
}
