// Which day is shown, and its panels. The address holds the date; without one it follows today.

import { Refusal, get } from "./api.js";
import { find, show } from "./dom.js";
import * as format from "./format.js";
import { Panel } from "./panel.js";
import { calibration } from "./panels/calibration.js";

const USUAL_ORDER = 100;

const panels = new Map();
const fetched = new Map();
let shown = null;
// A browser never asks again for a module that did not arrive, until the page is reloaded.
let lacksModule = false;

const wantedDate = () => location.hash.slice(1);

export function bindDayControls(refreshNow) {
  const go = (date) => (location.hash = date === shown?.today ? "" : date);
  find("#previous").onclick = () => shown?.previous && go(shown.previous);
  find("#next").onclick = () => shown?.next && go(shown.next);
  find("#today").onclick = () => go("");
  find("#date").onchange = ({ target }) =>
    target.value && target.validity.valid && go(target.value);
  addEventListener("hashchange", refreshNow);
}

export async function refreshDay() {
  const date = wantedDate();
  let day, contents;
  try {
    day = await get("page/day", date ? { date } : {});
    if (lacksModule) return location.reload();
    contents = await contentsOf(day);
  } catch (error) {
    return showError(
      `The plots are not up to date: ${error instanceof Refusal ? error.message : "no answer"}`,
    );
  }
  if (date !== wantedDate()) return;
  showError("");
  showDay(day);
  showPanels(day, contents);
}

function showError(message) {
  show(find("#day-error"), message);
  find("#day-error").hidden = !message;
}

/** Fetches again only what the store has changed. */
async function cached(name, revision, load) {
  if (fetched.get(name)?.revision !== revision)
    fetched.set(name, { revision, value: await load() });
  return fetched.get(name).value;
}

async function rowsOf({ instrument, product, level, revision }, fields, date) {
  if (revision === null) return { rows: [], total: 0 };
  return cached([instrument, product, level, fields].join(), `${date}/${revision}`, async () => {
    const { rows, total } = await get("page/rows", { date, instrument, product, level, fields });
    const named = ([time, [flags, ...values]]) => ({
      ...Object.fromEntries(fields.map((field, index) => [field, values[index]])),
      time,
      flags: flags ?? [],
    });
    return { rows: rows.map(named).sort((a, b) => a.time - b.time), total };
  });
}

/** A product's rows are those of its lowest level, each with the verdict of the highest. */
async function contentOf(kind, series, date) {
  const [lowest, ...higher] = series.sort((a, b) => a.level - b.level);
  const [base, ...judged] = await Promise.all([
    rowsOf(lowest, kind.fields, date),
    ...higher.map((each) => rowsOf(each, ["reading", "accepted"], date)),
  ]);
  const key = (row) => (kind.fields.includes("reading") && row.reading) || row.time;
  const verdicts = new Map();
  for (const row of judged.flatMap(({ rows }) => rows)) {
    // A withdrawn approval says nothing about the data, so the level below it stands.
    if (!row.flags.includes("not_approved")) verdicts.set(key(row), row);
  }
  const rows = base.rows.map((row) => {
    const { accepted, flags } = verdicts.get(key(row)) ?? row;
    return { ...row, accepted, flags };
  });
  const revision = [date, ...series.map((each) => each.revision)].join();
  return { kind, instrument: lowest.instrument, rows, total: base.total, revision };
}

/** Each product's own module draws it. One that cannot be loaded must not blank the others. */
async function kindOf(product) {
  const failed = async (error) => {
    await get("page/day").catch((lost) => {
      lacksModule = true;
      throw lost;
    });
    console.error(error);
    const note = "Its panel could not be loaded. Reload the page; the browser's console says why.";
    return { default: { title: product, fields: ["flags"], draw: () => ({ note }) } };
  };
  const load = () => import(`./products/${encodeURIComponent(product)}.js`).catch(failed);
  return { order: USUAL_ORDER, ...(await cached(`panel/${product}`, 1, load)).default, product };
}

async function contentsOf(day) {
  const contents = [];
  const kinds = await Promise.all(day.panels.map(kindOf));
  for (const kind of kinds.sort((a, b) => a.order - b.order)) {
    const made = day.series.filter(({ product }) => product === kind.product);
    for (const name of new Set(made.map(({ instrument }) => instrument))) {
      const series = made.filter(({ instrument }) => instrument === name);
      contents.push(await contentOf(kind, series, day.date));
    }
  }
  if (day.calibrations !== null) {
    const rows = await cached("calibrations", day.calibrations, () => get("page/calibrations"));
    const marked = { kind: "cleaning,swap,move,note", limit: 1000 };
    day.entries = await cached("log", day.log ?? 0, () => get("api/log", marked));
    const revision = `${day.calibrations}/${day.log}`;
    contents.push({ kind: calibration, instrument: "All days", rows, revision });
  }
  return contents;
}

function showDay(day) {
  if (shown?.date !== day.date) find("#date").value = day.date;
  shown = day;
  const parts = { weekday: "long", day: "numeric", month: "long", year: "numeric" };
  const span = `${format.moment(day.start_s)} to ${format.moment(day.end_s)} UTC`;
  show(find("#day-name"), format.calendar(format.seconds(day.date), parts));
  show(find("#day-span"), `${day.date === day.today ? "Today · solar" : "Solar"} day from ${span}`);
  show(find("#site"), format.place(day.site));
  // Unlike `disabled`, this leaves the keyboard's focus where it is.
  find("#previous").setAttribute("aria-disabled", !day.previous);
  find("#next").setAttribute("aria-disabled", !day.next);
  find("#today").setAttribute("aria-disabled", !wantedDate());
}

function showPanels(day, contents) {
  const parent = find("#panels");
  contents.forEach((content, index) => {
    const name = `${content.kind.title}/${content.instrument}`;
    if (!panels.has(name)) panels.set(name, new Panel(content.kind, content.instrument));
    const panel = panels.get(name);
    const there = parent.children[index] ?? null;
    if (there !== panel.element) parent.insertBefore(panel.element, there);
    panel.update(content, day);
  });
  while (parent.children.length > contents.length) parent.lastChild.remove();
}
