// What the Records and Health tabs share.
import { api, el, notice, put, table } from "./ui.js";

export const SIMULATED = "SIMULATED: this comes from simulated runs alone, and says nothing about the plant.";

export const nowrap = (text) => el("span", { class: "nowrap" }, text ?? "–");
export const noted = (main, note) => [main, note && el("div", { class: "quiet small" }, note)];
export const link = (href, text) => el("a", { class: "button", href, target: "_blank" }, text);
export const heading = (title, ...extras) =>
  el("div", { class: "row toolbar" }, el("h2", { class: "grow" }, title), extras);

/** Shows `draw(answer)` in the node, or why it cannot. A late answer never replaces a newer one. */
export async function load(node, path, draw) {
  const waiting = el("p", { class: "quiet" }, "Reading…");
  put(node, waiting);
  const content = await api(path)
    .then(draw)
    .catch((error) => [
      notice(`Not available: ${error.message}`, "alarm"),
      el("button", { onclick: () => load(node, path, draw) }, "Try again"),
    ]);
  if (waiting.parentNode) put(node, content);
}

export const sourceSwitch = (simulated, choose, counts = ["", ""]) =>
  el(
    "div",
    { class: "row", role: "group", "aria-label": "Evidence" },
    ["Real", "Simulated"].map((text, index) =>
      el(
        "button",
        { "aria-pressed": String(simulated === Boolean(index)), onclick: () => choose(Boolean(index)) },
        text,
        counts[index],
      ),
    ),
  );

export function pager(offset, size, total, go) {
  if (total <= size) return null;
  return el(
    "div",
    { class: "row end" },
    el(
      "span",
      { class: "quiet" },
      `${offset + 1}–${Math.min(offset + size, total)} of ${total.toLocaleString("en")}`,
    ),
    el("button", { disabled: offset === 0, onclick: () => go(Math.max(0, offset - size)) }, "Previous"),
    el("button", { disabled: offset + size >= total, onclick: () => go(offset + size) }, "Next"),
  );
}

/** Draws a page of the items at a time, and adds a search box when there are several pages. */
export function paged(items, size, words, draw) {
  const body = el("div");
  const search = el("input", {
    type: "search",
    placeholder: "Find",
    "aria-label": "Find",
    oninput: () => show(0),
  });
  function show(offset) {
    const wanted = search.value.trim().toLowerCase();
    const found = items.filter((item) => words(item).toLowerCase().includes(wanted));
    const page = found.length
      ? draw(found.slice(offset, offset + size))
      : el("p", { class: "quiet" }, "None.");
    put(body, page, pager(offset, size, found.length, show));
  }
  show(0);
  return [items.length > size && el("div", { class: "toolbar" }, search), body];
}

export const pagedTable = (headings, items, words, cells, size = 15) =>
  paged(items, size, words, (page) => table(headings, page.map(cells)));
