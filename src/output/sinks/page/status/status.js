// @ts-check
// The status page: a list of streams that the server searches and pages, beside an overview or one stream.

/** @typedef {{tenant?: string, stream: string}} StreamName */
/** @typedef {StreamName & {state: string, rows: number, period: number | null, period_seconds: number | null}} ListedStream */
/** @typedef {StreamName & {kind: string, position: number, since?: string, time?: string, summary: string}} OpenIncident */
/**
 * @typedef {ListedStream & {description: string, recent: RecentRow[], incident: OpenIncident | null} &
 *   Record<"latest" | "due" | "deadline" | "clock", string | null>} LiveStream
 */
/** @typedef {Record<string, number>} StateCounts */

const REFRESH_MS = 3000;
const LIVE_STATES = ["incident", "healthy", "learning", "unwatched"];
const search = /** @type {HTMLInputElement} */ (byId("filter"));
const stateChoice = /** @type {HTMLSelectElement} */ (byId("group"));
/** @type {string[]} The cursors of the list's pages up to the one shown. */
let cursors = [];
/** What each part last showed. One that has not changed is left alone, with its selection and its zoom. */
const lastShown = new Map();
let refreshes = 0;

/** @type {(route: string, query: Record<string, string | null | undefined>) => Promise<any>} */
async function ask(route, query) {
  const pairs = Object.entries(query).flatMap(([name, value]) => (typeof value === "string" ? [[name, value]] : []));
  const reply = await fetch(`api/${route}?${new URLSearchParams(pairs)}`);
  if (!reply.ok) throw new Error((await reply.text()).trim());
  return reply.json();
}

/** @type {(part: string, data: unknown, draw: () => void) => void} */
function drawIfChanged(part, data, draw) {
  const text = JSON.stringify([data, location.search, innerWidth]);
  if (lastShown.get(part) !== text) draw();
  lastShown.set(part, text);
}

/** @type {(name: Partial<StreamName>, className: string, ...children: (Node | string)[]) => HTMLAnchorElement} */
function linkTo({ tenant, stream }, className, ...children) {
  const pairs = Object.entries({ tenant, stream }).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
  const link = element("a", className, ...children);
  link.href = `?${new URLSearchParams(pairs)}`;
  link.onclick = (event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (stream === undefined) cursors = [];
    history.pushState(null, "", link.href);
    refresh();
  };
  return link;
}

/** Control characters and marks that reorder text are shown as escapes. */
const plain = (/** @type {string} */ text) =>
  text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (mark) => `\\u{${mark.charCodeAt(0).toString(16)}}`);
const fullName = (/** @type {StreamName} */ { tenant, stream }) => plain(tenant === undefined ? stream : `${tenant} / ${stream}`);
const clockTime = (/** @type {string | null | undefined} */ time) => (time ? placeInWords(Date.parse(time), true) : null);
const stateCell = (/** @type {string} */ state) => element("span", state === "incident" ? "broken" : "", state);
const sentence = (/** @type {string} */ text) => `${text[0].toUpperCase()}${plain(text.slice(1))}.`;

/** @param {ListedStream} stream */
function periodInWords({ period, period_seconds: seconds }) {
  if (seconds === null) return period === null ? "" : grouped(period);
  /** @type {[number, string][]} */
  const units = [[86_400, "d"], [3600, "h"], [60, "min"], [1, "s"]];
  const [size, unit] = units.find(([size]) => seconds >= 0.999 * size) ?? [1e-3, "ms"];
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

/** @type {(id: string, titles: string[], rows: (Node | string)[][]) => HTMLElement} */
function tableOf(id, titles, rows) {
  const head = element("tr", "", ...titles.map((title) => element("th", "", title)));
  const table = element("table", "", head, ...rows.map((row) => element("tr", "", ...row.map((cell) => element("td", "", cell)))));
  table.id = id;
  return element("div", "scrolls", table);
}

/** @param {{streams: ListedStream[], total: number, next: string | null}} page */
function drawList({ streams, total, next }) {
  const chosen = new URLSearchParams(location.search);
  const rows = streams.map((entry) => {
    const cells = [chosen.has("tenant") ? plain(entry.stream) : fullName(entry), grouped(entry.rows), periodInWords(entry)].map((text) => element("span", "", text));
    const isChosen = chosen.get("stream") === entry.stream && chosen.get("tenant") === (entry.tenant ?? null);
    return Object.assign(linkTo(entry, "row", ...cells, stateCell(entry.state)), { role: "option", ariaSelected: String(isChosen), title: fullName(entry) });
  });
  /** @type {(text: string, target: string[] | null) => HTMLElement} */
  const turn = (text, target) => Object.assign(element("button", "link", text), { hidden: !target, onclick: () => ((cursors = target ?? []), byId("list").scrollTo(0, 0), refresh()) });
  const pager = element("div", "pager", turn("Previous", cursors.length ? cursors.slice(0, -1) : null), turn("Next", next ? [...cursors, next] : null));
  byId("list").replaceChildren(...rows, pager);
  byId("count").textContent = `${grouped(total)} stream${total === 1 ? "" : "s"}${plain(chosen.has("tenant") ? ` of ${chosen.get("tenant")}` : "")}`;
}

/**
 * @param {{tenants: (StateCounts & {tenant: string})[], total: number, states: StateCounts, clock: string | null}} counts
 * @param {{incidents: OpenIncident[], total: number}} open
 * @param {string | null} tenant
 */
function drawOverview({ tenants, total, states }, open, tenant) {
  const part = (/** @type {number} */ shown, /** @type {number} */ all) => (shown < all ? `The first ${grouped(shown)} of ${grouped(all)}.` : "");
  const incidents = open.incidents.map((it) => [linkTo(it, "link", fullName(it)), it.kind, clockTime(it.since) ?? `row ${grouped(it.position)}`, plain(it.summary)]);
  const counts = tenants.map((it) => [linkTo({ tenant: it.tenant }, "link", plain(it.tenant) || "(empty)"), ...LIVE_STATES.map((state) => grouped(it[state]))]);
  byId("stream").replaceChildren(
    element("h2", "", tenant === null ? "All streams" : `Tenant ${plain(tenant)}`),
    figureList(LIVE_STATES.map((state) => [state, grouped(states[state])])),
    incidents.length ? section("Open incidents", part(incidents.length, open.total), tableOf("open", ["Stream", "Kind", "Since (UTC)", "Summary"], incidents)) : section("Open incidents", "None."),
    counts.length && tenant === null ? section("Tenants", part(counts.length, total), tableOf("tenants", ["Tenant", ...LIVE_STATES], counts)) : "",
  );
}

/** @param {LiveStream} stream */
function drawLiveStream(stream) {
  const [panel, title] = [byId("stream"), element("h2", "", fullName(stream))];
  const isOverdue = stream.deadline && stream.clock && Date.parse(stream.deadline) < Date.parse(stream.clock);
  const figures = figureList([
    ["State", stream.state],
    ["Rows", grouped(stream.rows)],
    ["Period", periodInWords(stream)],
    ["Last row (UTC)", clockTime(stream.latest)],
    [isOverdue ? "Was due" : "Next due", clockTime(stream.due)],
    [isOverdue ? "Overdue since" : "Overdue after", clockTime(stream.deadline)],
  ]);
  const trouble = stream.incident ? element("p", "note broken", sentence(`${stream.incident.kind}: ${stream.incident.summary}`)) : "";
  panel.replaceChildren(title, figures, trouble, element("p", "note", sentence(stream.description || "nothing has been learnt yet")));
  const pictures = stream.recent.length ? [recentChart(stream, title.clientWidth), recentSymbols(stream)].flatMap((it) => it ?? []) : [];
  panel.append(...(pictures.length ? pictures : [section("Recent rows", "None can be drawn yet. With --incidents, they are kept from now on.")]));
}

async function refresh() {
  const [chosen, turn] = [new URLSearchParams(location.search), ++refreshes];
  const [tenant, stream] = [chosen.get("tenant"), chosen.get("stream")];
  const list = async () => {
    const page = await ask("streams", { q: search.value, state: stateChoice.value || null, tenant, after: cursors[cursors.length - 1] });
    if (turn === refreshes) drawIfChanged("list", [page, cursors], () => drawList(page));
  };
  const panel = async () => {
    // The incident of a quiet input belongs to no stream, so its link leads to the overview.
    const one = stream === null || stream === "(input)" ? null : await ask("stream", { tenant, stream });
    const [counts, open] = one ? [] : await Promise.all([ask("tenants", { tenant }), ask("incidents", { tenant })]);
    const data = one ? { ...one, clock: one.incident && one.clock } : [{ ...counts, clock: null }, open];
    if (turn === refreshes) drawIfChanged("panel", data, () => (one ? drawLiveStream(one) : drawOverview(counts, open, tenant)));
  };
  const failed = (await Promise.allSettled([list(), panel()])).find((outcome) => outcome.status === "rejected");
  if (turn !== refreshes) return;
  byId("fault").hidden = !failed;
  byId("fault").textContent = failed ? sentence(failed.reason instanceof TypeError ? "the watcher does not answer, so this may be out of date" : failed.reason.message) : "";
  setTimeout(function again() {
    if (turn === refreshes) document.hidden ? setTimeout(again, REFRESH_MS) : refresh();
  }, REFRESH_MS);
}

document.querySelector("h1")?.replaceChildren(linkTo({}, "", "periodflow"));
byId("controls").before(Object.assign(element("p", "note broken"), { id: "fault", role: "alert", hidden: true }));
byId("titles").append(...["Stream", "Rows", "Period", "State"].map((title) => element("span", "caption", title)));
stateChoice.append(new Option("All", ""), ...LIVE_STATES.map((state) => new Option(state, state)));
search.placeholder = "Name";
search.oninput = stateChoice.onchange = () => ((cursors = []), refresh());
window.onpopstate = window.onresize = refresh;
refresh();
