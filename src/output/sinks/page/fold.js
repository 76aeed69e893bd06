// @ts-check
// The stream folded at its period: copies run from top to bottom, so a true period makes stripes.

const FOLD = { left: PLOT.left, right: PLOT.right, top: 18, height: 300, rows: 96, columns: 192 };
/** The cells that name no symbol of the palette. */
const [OTHER, EMPTY] = [254, 255];
/** None is near red, which marks breaks. */
const COLOURS = [
  "#8fb8ea",
  "#f3d68a",
  "#97d3b0",
  "#bfaee6",
  "#d9e3ee",
  "#7cc9d6",
  "#c5d98a",
  "#6f94cf",
  "#d6bf9f",
  "#6db596",
  "#a0a9f0",
  "#e8e6a8",
  "#a3b3bd",
  "#b5e6df",
  "#b1a76b",
  "#9486c4",
];

/** The symbols that are made from numbers and from timing, whose colours show their order. */
const LEVELS = new Map([
  ["low", "#e9f0f8"],
  ["mid-low", "#b4cfee"],
  ["mid-high", "#74a3dc"],
  ["high", "#3a6fb8"],
  ["-", "#e9f0f8"],
  ["event", "#3a6fb8"],
  ["spike", "#3a6fb8"],
  ["dip", "#e0b64f"],
]);

/** @param {string} name */
function themeColour(name) {
  return getComputedStyle(document.body).getPropertyValue(name);
}

/**
 * A colour for each symbol of a palette.
 * @param {string[]} palette
 */
function coloursOf(palette) {
  if (palette.every((symbol) => LEVELS.has(symbol))) return palette.map((symbol) => LEVELS.get(symbol) ?? "");
  return palette.map((_, index) => COLOURS[index] ?? `hsl(${60 + ((index * 83) % 210)} 32% ${58 + (index % 3) * 11}%)`);
}

/**
 * For a stream that was not kept: blank copies, with the breaks in their places.
 * @param {number} period
 * @param {number} length
 * @param {Departure[]} breaks
 * @returns {Fold}
 */
function foldOfBreaks(period, length, breaks) {
  const allCopies = Math.ceil(length / period);
  const [copies, span] = [Math.ceil(allCopies / FOLD.rows), Math.ceil(period / FOLD.columns)];
  const rows = Array.from({ length: Math.ceil(allCopies / copies) }, (_, row) => {
    const start = row * copies * period;
    const cells = Array.from({ length: Math.ceil(period / span) }, (_, column) =>
      start + column * span < length ? OTHER : EMPTY,
    );
    return { start, copies: Math.min(copies, allCopies - row * copies), cells, broken: cells.map(() => 0) };
  });
  const marks = breaks.map((each) => {
    const position = Math.min(each.position, length - 1);
    const [row, column] = [Math.floor(position / period / copies), Math.floor((position % period) / span)];
    rows[row].broken[column] = 255;
    return { ...each, row, column };
  });
  return { palette: [], width: period, span, rows, marks };
}

/**
 * @param {Fold} fold
 * @param {number} width
 * @param {boolean} showsBreaks
 */
function drawFold(fold, width, showsBreaks) {
  const columns = Math.max(1, ...fold.rows.map((row) => row.cells.length));
  const cellWidth = (width - FOLD.left - FOLD.right) / columns;
  const cellHeight = Math.max(3, Math.min(26, Math.floor(FOLD.height / fold.rows.length)));
  const height = FOLD.top + cellHeight * fold.rows.length + 4;
  const canvas = Object.assign(element("canvas", ""), { id: "fold", role: "img", ariaLabel: "The folded stream" });
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const x = (/** @type {number} */ column) => Math.round(FOLD.left + column * cellWidth);
  const y = (/** @type {number} */ row) => FOLD.top + row * cellHeight;
  const [gapX, gapY] = [cellWidth >= 9 ? 1 : 0, cellHeight >= 9 ? 1 : 0];
  const [colours, plain, red, faint] = [coloursOf(fold.palette), ...["--plain", "--break", "--faint"].map(themeColour)];
  const fits = fold.palette.map(
    (symbol) => fold.span === 1 && cellHeight >= 13 && pen.measureText(symbol).width < cellWidth - 2,
  );
  // A few breaks must stand out however small their share of a cell. Many fill only their share.
  const [brokenCells, allCells] = [
    fold.rows.flatMap((row) => row.broken).filter(Boolean).length,
    fold.rows.length * columns,
  ];
  const areRare = brokenCells <= Math.max(20, allCells / 20);
  // Noisy measurements break all over, and the stripes must still show through.
  const areEverywhere = brokenCells > allCells / 4;

  pen.textAlign = "center";
  fold.rows.forEach(({ cells, broken }, row) => {
    cells.forEach((cell, column) => {
      /** @type {[number, number, number, number]} */
      const box = [x(column), y(row), x(column + 1) - x(column) - gapX, cellHeight - gapY];
      pen.fillStyle = cell === EMPTY ? "transparent" : (colours[cell] ?? plain);
      pen.fillRect(...box);
      const share = !showsBreaks || !broken[column] ? 0 : areRare ? 1 : broken[column] / 255 / (areEverywhere ? 4 : 1);
      const [left, top, wide, high] = box;
      pen.fillStyle = red;
      if (wide > high) pen.fillRect(left + (wide * (1 - share)) / 2, top, wide * share, high);
      else pen.fillRect(left, top + (high * (1 - share)) / 2, wide, high * share);
      pen.fillStyle = share > 0.6 || colours[cell] === LEVELS.get("high") ? "#fff" : "#1b2430";
      if (fits[cell]) pen.fillText(fold.palette[cell], box[0] + box[2] / 2, box[1] + box[3] / 2 + 1);
    });
  });
  if (showsBreaks && areRare && cellWidth * cellHeight < 100 && fold.marks.length <= 40) {
    [pen.strokeStyle, pen.lineWidth] = [red, 1.5];
    for (const { row, column } of fold.marks) pen.strokeRect(x(column) - 3, y(row) - 3, cellWidth + 6, cellHeight + 6);
  }

  pen.fillStyle = faint;
  for (let column = 0; column < columns; column += Math.ceil(56 / cellWidth)) {
    pen.fillText(grouped(column * fold.span), x(column) + cellWidth / 2, 8);
  }
  pen.textAlign = "right";
  const brief = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }).format;
  for (let row = 0; row < fold.rows.length; row += Math.ceil(26 / cellHeight)) {
    const { start } = fold.rows[row];
    pen.fillText(start < 1e6 ? grouped(start) : brief(start), FOLD.left - 8, y(row) + cellHeight / 2);
  }

  explainOnHover(canvas, (left, top) => {
    const [row, column] = [Math.floor((top - FOLD.top) / cellHeight), Math.floor((left - FOLD.left) / cellWidth)];
    // Small cells are hard to hit, so a break within a few pixels counts too.
    const reach = (/** @type {Mark} */ mark) =>
      Math.max(
        Math.abs(x(mark.column + 0.5) - left) - cellWidth / 2,
        Math.abs(y(mark.row + 0.5) - top) - cellHeight / 2,
      );
    const near = fold.marks.filter((mark) => reach(mark) <= (areRare ? 4 : 0)).sort((a, b) => reach(a) - reach(b));
    const lines = near.slice(0, 6).map((mark) => `Break at ${grouped(mark.position)}: ${describe(mark)}`);
    return lines.length > 0 ? lines.join("\n") : describeCell(fold, row, column);
  });
  return canvas;
}

/**
 * @param {Fold} fold
 * @param {number} row
 * @param {number} column
 */
function describeCell(fold, row, column) {
  if (fold.rows[row]?.cells[column] === undefined) return null;
  const { start, copies, cells, broken } = fold.rows[row];
  const symbol = fold.palette[cells[column]];
  const lines = [`Position ${grouped(start + column * fold.span)}${symbol === undefined ? "" : `: “${symbol}”`}`];
  const covered = copies * fold.span;
  if (covered > 1) lines.push(`The cell stands for ${grouped(covered)} symbols.`);
  if (broken[column]) {
    const share = broken[column] === 1 ? "under 0.4%" : `about ${percent(broken[column] / 255)}`;
    lines.push(covered > 1 ? `Of these, ${share} break the pattern.` : "It breaks the pattern.");
  }
  return lines.join("\n");
}

/**
 * @param {Fold} fold
 * @param {(showsBreaks: boolean) => void} redraw
 */
function drawLegend(fold, redraw) {
  /** @type {(colour: string, label: Node | string) => HTMLElement} */
  const key = (colour, label) => {
    const swatch = element("i", "");
    swatch.style.background = colour;
    return element("span", "", swatch, label);
  };
  const colours = coloursOf(fold.palette);
  const keys = fold.palette.map((symbol, index) =>
    key(colours[index], element("code", "", symbol.trim() ? symbol : `“${symbol}”`)),
  );
  if (fold.palette.length > 0 && fold.rows.some((row) => row.cells.includes(OTHER)))
    keys.push(key("var(--plain)", "rarer symbols"));
  const toggle = Object.assign(element("input", ""), { type: "checkbox", checked: true });
  toggle.onchange = () => redraw(toggle.checked);
  return element("p", "symbols caption", element("label", "", toggle, "breaks"), ...keys);
}
