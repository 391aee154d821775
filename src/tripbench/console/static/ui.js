// Shared helpers. Text only ever becomes text nodes, so nothing that a user typed is read as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style")
      for (const [key, text] of Object.entries(value)) node.style.setProperty(key, text);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return put(node, children);
}

/** Replaces the children. Lists are flattened; null, undefined and false are left out. */
export function put(node, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) fragment.append(child);
  node.replaceChildren(fragment);
  return node;
}

/** el("button", {class: "primary", onclick, disabled: false, style: {width: "4em"}}, "Reset") */
export const el = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

/** One of the elements in index.html. */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** `level` is "normal", "warn", "alarm", "bypass" or "unknown". Each has a shape as well as a colour. */
export const badge = (level, text) => el("span", { class: `badge ${level}` }, text);

export const quiet = (...text) => el("span", { class: "quiet" }, text);

export const notice = (text, level = "") => el("p", { class: `notice ${level}` }, text);

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const field = (label, control) => el("label", { class: "field" }, el("span", {}, label), control);

export const table = (headings, rows) =>
  el(
    "div",
    { class: "scroll" },
    el(
      "table",
      { class: "list" },
      el(
        "thead",
        {},
        el(
          "tr",
          {},
          headings.map((text) => el("th", { scope: "col" }, text)),
        ),
      ),
      el(
        "tbody",
        {},
        rows.map((cells) =>
          el(
            "tr",
            {},
            cells.map((cell) => el("td", {}, cell)),
          ),
        ),
      ),
    ),
  );

export function when(timestamp) {
  const time = new Date(timestamp);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60000)
    .toISOString()
    .slice(0, 19)
    .replace("T", " ");
}

/** GET, or POST if there is a body. Throws an Error with the server's message and its `status` (0: no answer). */
export async function api(path, body, method = body === undefined ? "GET" : "POST") {
  let response;
  try {
    const content =
      body === undefined
        ? {}
        : { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    response = await fetch(path, { method, ...content });
  } catch {
    const doubt = method === "GET" ? "" : " The command may or may not have been carried out.";
    throw Object.assign(new Error(`The console did not answer.${doubt}`), { status: 0 });
  }
  const answer = response.status === 204 ? null : await response.json().catch(() => null);
  if (response.ok) return answer;
  const message =
    typeof answer?.detail === "string" ? answer.detail : `The console answered ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

/**
 * Resolves to true once confirmed. If `submit` throws, the dialog shows why and stays open.
 * @param {{title: string, text?: string | false, body?: unknown, action?: string, danger?: boolean,
 *   submit?: () => unknown, cancel?: string}} options
 */
export function confirm({
  title,
  text,
  body,
  action = "Confirm",
  danger = false,
  submit,
  cancel = "Cancel",
}) {
  return new Promise((resolve) => {
    const problem = el("p", { class: "problem", role: "alert" });
    const yes = el("button", { type: "submit", class: danger ? "danger" : "primary" }, action);
    const no = el("button", { type: "button", onclick: () => dialog.close(), autofocus: !body }, cancel);
    async function onsubmit(event) {
      event.preventDefault();
      yes.disabled = true;
      try {
        await submit?.();
        dialog.close("yes");
      } catch (error) {
        put(problem, error.message);
        yes.disabled = false;
      }
    }
    function onclose() {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }
    const dialog = el(
      "dialog",
      { "aria-label": title, onclose },
      el(
        "form",
        { onsubmit },
        el("h2", {}, title),
        text && el("p", {}, text),
        body,
        problem,
        el("div", { class: "row end" }, no, yes),
      ),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** An "alarm" stays until it is dismissed. */
export function toast(text, level = "normal") {
  const dismiss = el("button", { onclick: () => note.remove() }, "Dismiss");
  const note = el(
    "div",
    { class: `toast ${level}`, role: "status" },
    el("span", {}, text),
    level === "alarm" && dismiss,
  );
  byId("toasts").append(note);
  if (level !== "alarm") setTimeout(() => note.remove(), 5000);
}
