// @ts-check
// The page's data, and the few ways in which the other scripts make elements and words.

/**
 * @typedef {object} Entry One row of the list.
 * @property {string} name
 * @property {number | null} start
 * @property {number | null} length
 * @property {number | null} period
 * @property {number | null} seconds
 * @property {string | null} time
 * @property {number | null} distance
 * @property {number | null} breaks
 * @property {boolean} edits
 * @property {number | null} errors
 * @property {number | null} chance
 * @property {string | null} failure
 */
/** @typedef {{position: number, expected: string | null, found: string | null}} Departure */
/** @typedef {Departure & {row: number, column: number}} Mark */
/** @typedef {{start: number, copies: number, cells: number[], broken: number[]}} FoldRow */
/** @typedef {{palette: string[], width: number, span: number, rows: FoldRow[], marks: Mark[]}} Fold */
/**
 * @typedef {object} Drawing
 * @property {string} engine
 * @property {number} state_bytes
 * @property {string[]} notes
 * @property {string[]} unit
 * @property {{first: number, step: number, count: number, distance: number}[]} periods
 * @property {Departure[]} breaks
 * @property {number} break_count
 * @property {[number, number][]} curve
 * @property {number | null} chance
 * @property {Fold | null} fold
 * @property {Series | null} series
 */

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Strings become text nodes, so users' markup shows as it is written.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** @type {(tag: "th" | "td", cells: (Node | string)[]) => HTMLElement} */
const tableRow = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));

const grouped = new Intl.NumberFormat("en-US").format;

/** @param {number} share */
function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${(share * 100).toFixed(share > 0 && share < 0.0995 ? 1 : 0)}%`;
}

/** @param {Departure} departure */
function describe({ expected, found }) {
  if (found === null) return `“${expected}” is missing`;
  return expected === null ? `“${found}” is extra` : `“${found}” in place of “${expected}”`;
}

/**
 * Shows a tip beside the pointer while it is over `target`.
 * @param {HTMLElement | SVGElement} target
 * @param {(x: number, y: number) => string | null} tipAt The text for a place within `target`.
 */
function explainOnHover(target, tipAt) {
  const tip = byId("tip");
  target.onpointermove = target.onpointerdown = (event) => {
    const box = target.getBoundingClientRect();
    tip.textContent = tipAt(event.clientX - box.left, event.clientY - box.top);
    tip.hidden = !tip.textContent;
    const [left, top] = [event.clientX + 14, event.clientY + 14];
    tip.style.left = `${Math.max(0, left + 380 > innerWidth ? left - 28 - tip.offsetWidth : left)}px`;
    tip.style.top = `${top + tip.offsetHeight > innerHeight ? top - 28 - tip.offsetHeight : top}px`;
  };
  target.onpointerleave = () => (tip.hidden = true);
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.textContent = text;
  return made;
}

/**
 * @param {string} title
 * @param {string} caption
 * @param {Node[]} content
 */
function section(title, caption, ...content) {
  return element("section", "", element("h3", "", title), element("p", "caption", caption), ...content);
}

/** @param {[string, string | null][]} figures Each name, and its value if it has one. */
function figureList(figures) {
  const pairs = figures.flatMap(([name, value]) =>
    value ? [element("div", "", element("dt", "", name), element("dd", "", value))] : [],
  );
  return element("dl", "", ...pairs);
}
