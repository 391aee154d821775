// Pieces that the Test tab's views share.
import { verdictBadge } from "../runs.js";
import { el, put, toast } from "../ui.js";

const PAGE = 40;

export const card = (title, ...content) => el("section", { class: "card" }, el("h2", {}, title), content);

export function duration(seconds) {
  if (seconds < 90) return `${seconds < 10 ? seconds.toFixed(1) : Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90
    ? `${minutes} min`
    : `${Math.floor(minutes / 60).toLocaleString("en")} h ${minutes % 60} min`;
}

/** A button that waits for its action, and says why that failed. */
export function action(text, attributes, act) {
  async function onclick() {
    button.disabled = true;
    try {
      await act();
    } catch (error) {
      toast(error.message, "alarm");
    }
    button.disabled = false;
  }
  const button = el("button", { type: "button", ...attributes, onclick }, text);
  return button;
}

/** A list that grows a page at a time. */
export function growingList(items, draw) {
  const list = el("div");
  const more = el("button", { type: "button", class: "more", onclick: extend });
  function extend() {
    list.append(...items.slice(list.children.length, list.children.length + PAGE).map(draw));
    const left = items.length - list.children.length;
    put(more, `Show more (${left.toLocaleString("en")} left)`).hidden = !left;
  }
  extend();
  return el("div", {}, list, more);
}

export const shortfall = ({ id, verdict, message }) =>
  el(
    "div",
    { class: "entry" },
    el("div", { class: "row" }, verdictBadge(verdict), el("strong", {}, id)),
    el("p", {}, message),
  );

/** What is being typed, kept across a reload. A browser may refuse to store it. */
export const draft = {
  read(key) {
    try {
      return JSON.parse(sessionStorage.getItem(`test ${key}`) ?? "null");
    } catch {
      return null;
    }
  },
  write(key, value) {
    try {
      sessionStorage.setItem(`test ${key}`, JSON.stringify(value));
    } catch {
      // Only the draft is lost.
    }
  },
};
