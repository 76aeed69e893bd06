// @ts-check
// A stream over time, with its band and its incidents or breaks. A place is a time in milliseconds, or a row's position.

/**
 * The places of a point's first and last rows; their least and most, what was expected, and the band's ends;
 * and whether an incident was open.
 * @typedef {[number, number, (number | null)[], number]} Point
 */
/**
 * @typedef {object} Timeline
 * @property {"nothing" | "value" | "rate" | "gap"} quantity
 * @property {boolean} timed
 * @property {boolean} means
 * @property {string} description
 * @property {number} rows_per_point
 * @property {Point[]} points
 */
/**
 * @typedef {object} Told
 * @property {string} kind
 * @property {number} position
 * @property {string | null} since
 * @property {string | null} time
 * @property {string} summary
 * @property {boolean} is_open
 * @property {string | null} end
 */
/** @typedef {Pick<Timeline, "points" | "timed" | "quantity">} Charted */
/** @typedef {{from: number, told: number, to: number, summary: string}} Span The places of an incident or a break. */

const CHART = { height: 360, left: 72, right: 12, top: 10, bottom: 24 };
const [LEAST, MOST, EXPECTED, LOW, HIGH] = [0, 1, 2, 3, 4];
const DAY = 86_400_000;
const TIME_STEPS = [1, 5, 15, 60, 300, 900, 3600, 10_800, 21_600, 43_200, 86_400, 172_800].map((step) => step * 1000);
/** The line is broken where points lie this many times further apart than usual. */
const HOLE = 4;

/** @param {number} least */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/**
 * The multiples of `step` in a range. Their number is bounded, however coarse the numbers are there.
 * @type {(from: number, to: number, step: number) => number[]}
 */
const multiples = (from, to, step) =>
  Array.from({ length: 40 }, (_, index) => (Math.ceil(from / step) + index) * step).filter((tick) => tick <= to);

/** @type {(value: number, precision: number) => string} */
function amount(value, precision) {
  const size = Math.abs(value);
  if (size < precision / 1000 || size === 0) return "0";
  const digits = Math.max(1, Math.min(16, Math.floor(Math.log10(size)) - Math.floor(Math.log10(precision)) + 1)) || 3;
  if (size < 1e-4 || size >= 1e9) return value.toExponential(digits - 1);
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** @type {(place: number, timed: boolean) => string} */
const placeInWords = (place, timed) =>
  timed ? new Date(place).toISOString().slice(0, 19).replace("T", " ") : `row ${grouped(place)}`;

/** @type {(from: number, to: number, count: number, timed: boolean) => [number, string][]} */
function placeTicks(from, to, count, timed) {
  const least = Math.max(1, (to - from) / count);
  if (!timed) return multiples(from, to, roundStep(least)).map((row) => [row, grouped(row)]);
  const step =
    least < 500 ? roundStep(least) : (TIME_STEPS.find((step) => step >= least) ?? 7 * DAY * Math.ceil(least / 7 / DAY));
  const end = step < 1000 ? 23 : step < 60_000 ? 19 : 16;
  return multiples(from, to, step).map((time) => {
    const text = new Date(time).toISOString();
    return [time, time % DAY === 0 ? text.slice(0, 10) : text.slice(11, end)];
  });
}

/**
 * The runs of points that have this field and no hole between them.
 * @type {(points: Point[], field: number, hole: number) => Point[][]}
 */
function runsOf(points, field, hole) {
  /** @type {Point[][]} */
  const runs = [];
  let last = -Infinity;
  for (const point of points.filter((point) => point[2][field] !== null)) {
    if (point[0] - last > hole || runs.length === 0) runs.push([]);
    runs[runs.length - 1].push(point);
    last = point[1];
  }
  return runs;
}

/**
 * The values that the chart spans: all that were found, and the band as far as it stays near them.
 * @param {Point[]} points
 */
function valueRange(points) {
  const known = (/** @type {number[]} */ ...fields) => points.flatMap((point) => fields.flatMap((at) => point[2][at] ?? []));
  const found = known(LEAST, MOST, EXPECTED);
  if (found.length === 0) return null;
  const [least, most] = [found.reduce((a, b) => Math.min(a, b)), found.reduce((a, b) => Math.max(a, b))];
  const reach = most / 2 - least / 2 || Math.abs(most) / 10 || 1;
  const low = Math.max(least - reach, known(LOW).reduce((a, b) => Math.min(a, b), least), -Number.MAX_VALUE);
  const high = Math.min(most + reach, known(HIGH).reduce((a, b) => Math.max(a, b), most), Number.MAX_VALUE);
  return most > least ? [low, high] : [least - reach, Math.min(most + reach, Number.MAX_VALUE)];
}

/**
 * @param {Charted} timeline
 * @param {Span[]} spans
 * @param {number[]} view The first and last places to show.
 * @param {number} width
 * @param {(view: number[]) => void} zoom Is given the places that the pointer was dragged over.
 */
function drawChart({ points: all, timed, quantity }, spans, [from, to], width, zoom, height = CHART.height) {
  const [right, bottom] = [width - CHART.right, height - CHART.bottom];
  const points = all.filter((_, at) => (all[at + 1] ?? all[at])[1] >= from && (all[at - 1] ?? all[at])[0] <= to);
  const range = valueRange(points);
  const [low, high] = range ?? [0, 1];
  // Halves, so that a range as wide as all floats does not overflow.
  const half = high / 2 - low / 2;
  const x = (/** @type {number} */ place) => CHART.left + ((place - from) / (to - from)) * (right - CHART.left);
  const y = (/** @type {number} */ value) =>
    bottom - Math.max(-0.1, Math.min(1.1, (value / 2 - low / 2) / half)) * (bottom - CHART.top - 4) - 2;
  const placeAt = (/** @type {number} */ at) => from + ((at - CHART.left) / (right - CHART.left)) * (to - from);

  const label = "The stream over time";
  const chart = shape("svg", { id: "timeline", width, height, role: "img", "aria-label": label });
  const step = roundStep((100 * half) / height);
  for (const value of range ? multiples(low, high, step) : []) {
    const text = shape("text", { x: CHART.left - 8, y: y(value) + 4, "text-anchor": "end" }, amount(value, step));
    chart.append(shape("line", { class: "grid", x1: CHART.left, x2: right, y1: y(value), y2: y(value) }), text);
  }
  for (const [place, text] of placeTicks(from, to, Math.max(2, (right - CHART.left) / 90), timed)) {
    chart.append(shape("line", { class: "grid", x1: x(place), x2: x(place), y1: CHART.top, y2: bottom + 4 }));
    const fits = x(place) + 3.5 * text.length <= width;
    if (fits) chart.append(shape("text", { x: x(place), y: height - 6, "text-anchor": "middle" }, text));
  }

  // An inner svg clips what it holds.
  const box = { x: CHART.left, y: CHART.top, width: Math.max(1, right - CHART.left), height: bottom - CHART.top };
  const plot = chart.appendChild(shape("svg", { ...box, viewBox: Object.values(box).join(" ") }));
  const gaps = all.slice(1).map((point, at) => point[0] - all[at][0]);
  const hole = quantity === "gap" ? Infinity : HOLE * (gaps.sort((a, b) => a - b)[(gaps.length * 3) >> 2] || Infinity);
  /** @type {(point: Point, field: number) => string} */
  const corner = (point, field) => `${x((point[0] + point[1]) / 2).toFixed(1)},${y(point[2][field] ?? 0).toFixed(1)}`;
  /** @type {(kind: string, field: number, corners: (run: Point[]) => string[]) => SVGElement} */
  const path = (kind, field, corners) =>
    shape("path", { class: kind, d: runsOf(points, field, hole).map((run) => `M${corners(run).join(" ")}`).join("") });
  plot.append(
    path("band", LOW, (run) => [...run.map((at) => corner(at, HIGH)), ...run.map((at) => corner(at, LOW)).reverse()]),
    path("expected", EXPECTED, (run) => run.map((point) => corner(point, EXPECTED))),
    path("found", LEAST, (run) => run.flatMap((point) => [corner(point, LEAST), corner(point, MOST)])),
  );
  const shown = spans.filter((span) => span.to >= from && span.from <= to);
  for (const span of shown) {
    const [start, end] = [x(Math.max(from, span.from)), x(Math.min(to, span.to))];
    plot.append(
      shape("rect", { ...box, class: "incident", x: start, width: Math.max(2, end - start) }),
      shape("line", { class: "told", x1: x(span.told), x2: x(span.told), y1: CHART.top, y2: CHART.top + 14 }),
    );
  }

  explainOnHover(chart, (at) => {
    if (points.length === 0 || at < CHART.left) return null;
    const distance = (/** @type {Point} */ point) => Math.abs(x((point[0] + point[1]) / 2) - at);
    const [first, , values] = points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
    const [least, most, expected, lower, upper] = values.map((value) => (value === null ? "" : amount(value, step / 100)));
    const lines = [
      placeInWords(first, timed),
      least && `found ${least === most ? least : `${least} to ${most}`}`,
      expected && `expected ${expected}${lower && ` (${lower} to ${upper})`}`,
      shown.find((span) => x(span.from) - 2 <= at && at <= x(span.to) + 2)?.summary,
    ];
    return lines.filter(Boolean).join("\n");
  });
  zoomOnDrag(chart, plot, box, (start, end) => zoom([placeAt(start), placeAt(end)]));
  return chart;
}

/**
 * @param {SVGElement} chart
 * @param {SVGElement} plot
 * @param {{y: number, height: number}} box
 * @param {(start: number, end: number) => void} zoom
 */
function zoomOnDrag(chart, plot, { y, height }, zoom) {
  const selection = plot.appendChild(shape("rect", { class: "selection", y, height, width: 0 }));
  /** @type {number | null} */
  let anchor = null;
  const at = (/** @type {PointerEvent} */ event) => event.clientX - chart.getBoundingClientRect().left;
  chart.addEventListener("pointerdown", (event) => {
    anchor = at(event);
    chart.setPointerCapture(event.pointerId);
  });
  chart.addEventListener("pointermove", (event) => {
    selection.setAttribute("x", String(Math.min(anchor ?? 0, at(event))));
    selection.setAttribute("width", String(anchor === null ? 0 : Math.abs(at(event) - anchor)));
  });
  chart.addEventListener("pointercancel", () => (anchor = null));
  chart.addEventListener("pointerup", (event) => {
    const [start, end] = [anchor ?? at(event), at(event)].sort((a, b) => a - b);
    anchor = null;
    if (end - start > 6) zoom(start, end);
  });
}

/**
 * Adds the chart to the panel, and returns a function that zooms in on one of the spans.
 * @type {(panel: HTMLElement, timeline: Charted, spans: Span[], caption: string, width: number) => (index: number) => void}
 */
function showChart(panel, timeline, spans, caption, width) {
  const { points } = timeline;
  const first = Math.min(points[0][0], spans[0]?.from ?? Infinity);
  const last = Math.max(first + 1, points[points.length - 1][1], spans[spans.length - 1]?.to ?? -Infinity);
  const [frame, reset] = [element("div", ""), element("button", "link", "Show all")];
  const zoom = (/** @type {number[]} */ [start, end]) => {
    const from = Math.max(first, Math.min(start, last - 1));
    const to = Math.min(last, Math.max(end, from + 1));
    reset.style.visibility = from === first && to === last ? "hidden" : "";
    frame.replaceChildren(drawChart(timeline, spans, [from, to], width, zoom));
  };
  reset.onclick = () => zoom([first, last]);
  zoom([first, last]);
  panel.append(section("Over time", caption, frame, reset));
  return (index) => {
    const { from, to } = spans[index];
    const margin = Math.max(2 * (to - from), (40 * (last - first)) / Math.max(points.length, 200));
    zoom([from - margin, to + margin]);
    frame.scrollIntoView({ block: "nearest" });
  };
}
