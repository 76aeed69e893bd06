// @ts-check
// The distance against the shift, on a logarithmic axis. A period is a dip.

const PLOT = { height: 176, left: 58, right: 12, top: 14, bottom: 22 };

/**
 * A spread of the listed shifts with their distances, for a stream that was not kept.
 * @param {Drawing} drawing
 * @returns {[number, number][]}
 */
function listedShifts(drawing) {
  const growth = 1 + Math.max(0.04, drawing.periods.length / 200);
  return drawing.periods.flatMap(({ first, step, count, distance }) => {
    const indices = [count - 1];
    for (let index = 0; index < count - 1; index = Math.floor(index * growth) + 1) indices.push(index);
    return indices.map((index) => /** @type {[number, number]} */ ([first + index * step, distance]));
  });
}

/**
 * @param {Entry} entry
 * @param {Drawing} drawing
 * @param {number} width
 * @returns {SVGElement | null}
 */
function drawCurve(entry, drawing, width) {
  const isWhole = drawing.curve.length > 0;
  const points = isWhole ? drawing.curve : listedShifts(drawing);
  if (points.length === 0) return null;
  const label = isWhole ? percent : grouped;
  const lastShift = Math.max(2, entry.period ?? 0, isWhole ? points[points.length - 1][0] : (entry.length ?? 0) / 2);
  const highest = Math.max(drawing.chance ?? 0, isWhole ? 0.001 : 1, ...points.map(([, value]) => value));
  const power = Math.max(isWhole ? 0 : 1, 10 ** Math.floor(Math.log10(highest / 4)));
  const step = power * ([1, 2, 5].find((factor) => factor * power * 5 >= highest) ?? 10);
  const levels = Math.ceil(highest / step - 1e-6);
  const [right, bottom] = [width - PLOT.right, PLOT.height - PLOT.bottom];
  const x = (/** @type {number} */ shift) => PLOT.left + (Math.log(shift) / Math.log(lastShift)) * (right - PLOT.left);
  const y = (/** @type {number} */ value) => bottom - (value / (levels * step)) * (bottom - PLOT.top);

  const plot = shape("svg", {
    id: "curve",
    width,
    height: PLOT.height,
    role: "img",
    "aria-label": "Distance against shift",
  });
  /** @type {(kind: string, value: number) => SVGElement} */
  const across = (kind, value) => shape("line", { class: kind, x1: PLOT.left, x2: right, y1: y(value), y2: y(value) });
  for (let level = 0; level <= levels; level++) {
    const place = { x: PLOT.left - 8, y: y(level * step) + 4, "text-anchor": "end" };
    plot.append(across("grid", level * step), shape("text", place, label(level * step)));
  }
  const factors = (right - PLOT.left) / Math.log10(lastShift) > 190 ? [1, 2, 5] : [1];
  for (let decade = 1; decade <= lastShift; decade *= 10) {
    for (const shift of factors.map((factor) => factor * decade).filter((shift) => shift <= lastShift)) {
      const anchor = x(shift) > right - 24 ? "end" : "middle";
      plot.append(shape("text", { x: x(shift), y: PLOT.height - 5, "text-anchor": anchor }, grouped(shift)));
    }
  }
  if (isWhole) {
    plot.append(
      shape("polyline", {
        class: "curve",
        points: points.map(([shift, value]) => `${x(shift)},${y(value)}`).join(" "),
      }),
    );
  } else {
    plot.append(
      ...points.map(([shift, value]) => shape("circle", { class: "point", cx: x(shift), cy: y(value), r: 2.5 })),
    );
  }
  if (drawing.chance !== null) {
    const place = { class: "named", x: right, y: y(drawing.chance) - 5, "text-anchor": "end" };
    plot.append(across("chance", drawing.chance), shape("text", place, "chance"));
  }

  /** @param {number} at */
  const nearest = (at) =>
    points.reduce((best, point) => (Math.abs(x(point[0]) - at) < Math.abs(x(best[0]) - at) ? point : best));
  const periodValue = isWhole ? entry.errors : entry.distance;
  if (entry.period !== null && periodValue !== null) {
    const [cx, cy] = [x(entry.period), Math.max(PLOT.top, y(periodValue))];
    const isLeft = cx > PLOT.left + 110;
    const place = { class: "named", x: cx + (isLeft ? -10 : 10), y: cy - 5, "text-anchor": isLeft ? "end" : "start" };
    plot.append(
      shape("circle", { class: "period", cx, cy, r: 4.5 }),
      shape("text", place, `period ${grouped(entry.period)}`),
    );
  }
  // Without a budget the listed shifts are the distinct periods, such as a week beside a day.
  if (isWhole && drawing.periods.length <= 4) {
    for (const { first, count, distance } of drawing.periods.filter(({ first }) => first !== entry.period)) {
      const [cx, cy] = [x(first), Math.max(PLOT.top, y(distance / ((entry.length ?? 0) - first)))];
      const label = shape("text", { x: cx - 7, y: cy + 4, "text-anchor": "end" }, grouped(first));
      if (count === 1) plot.append(shape("circle", { class: "point", cx, cy, r: 3.5 }), label);
    }
  }
  explainOnHover(plot, (at) => {
    const [shift, value] = nearest(at);
    return `shift ${grouped(shift)}: ${isWhole ? `${label(value)} of pairs differ` : `distance ${label(value)}`}`;
  });
  return plot;
}
