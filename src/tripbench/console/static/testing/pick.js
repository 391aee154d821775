// Choosing the tests.
import { PURPOSES } from "../runs.js";
import { api, badge, count, el, field, put, quiet, when } from "../ui.js";
import { action, card, draft } from "./parts.js";

const BLANK = { purpose: "fat", tester: "", witness: "", equipment: [], long: false, fail_fast: false };
const ON_REQUEST = "fault-tolerance";

/** Who is there and with what, which a resumed run or a retest takes too. */
export function circumstances(app, choice = draft.read(`choice ${app.info.project}`)) {
  const { tester, witness, equipment, long, fail_fast } = { ...BLANK, ...choice };
  const named = equipment.filter((item) => item.name || item.calibrated);
  return { tester, witness, long, fail_fast, equipment: named.map(({ name, calibrated }) => ({ name, calibrated: calibrated || null })) };
}

export async function pickView(page) {
  const { app } = page;
  const options = await api("/api/test/options");
  const tags = options.sifs.map((sif) => sif.tag);
  const allowed = (kinds, purpose) => kinds.filter((kind) => purpose === "fat" || !options.fat_kinds.includes(kind));
  const usual = (purpose) => allowed(options.kinds.filter((kind) => kind !== ON_REQUEST), purpose);
  const key = `choice ${app.info.project}`;
  const choice = { ...BLANK, equipment: [], sifs: tags, kinds: usual("fat"), ...draft.read(key) };
  choice.sifs = choice.sifs.filter((tag) => tags.includes(tag));
  const boxes = [];
  const summary = el("span", { class: "grow" });

  function change(changes) {
    draft.write(key, Object.assign(choice, changes));
    const chosen = { sifs: new Set(choice.sifs), kinds: new Set(choice.kinds) };
    for (const { box, list, value } of boxes) box.checked = chosen[list].has(value);
    purpose.value = choice.purpose;
    put(summary, el("strong", {}, PURPOSES[choice.purpose]),
      ` · ${choice.sifs.length} of ${count(tags.length, "SIF")} · ${count(choice.kinds.length, "kind")} of test`);
    next.disabled = !app.can("operator") || !choice.sifs.length || !choice.kinds.length;
  }

  // Equipment that may be in service gets the long sequences of a FAT only if they are ticked for it.
  function changePurpose(purpose) {
    const wasUsual = usual(choice.purpose).every((kind) => choice.kinds.includes(kind));
    change({ purpose, kinds: [...new Set([...allowed(choice.kinds, purpose), ...(wasUsual ? usual(purpose) : [])])] });
  }

  function tick(list, value, ...label) {
    const others = () => choice[list].filter((each) => each !== value);
    const box = el("input", { type: "checkbox", onchange: () => change({ [list]: box.checked ? [...others(), value] : others() }) });
    boxes.push({ box, list, value });
    return el("label", { class: "tick" }, box, label);
  }

  const button = (text, onclick, attributes) => el("button", { type: "button", onclick, ...attributes }, text);
  const text = (owner, name, attributes) => el("input", { maxlength: 200, value: owner[name], ...attributes,
    oninput: (event) => { owner[name] = event.target.value; change(); } });
  const flag = (name, label) => el("label", { class: "tick" },
    el("input", { type: "checkbox", checked: choice[name], onchange: (event) => change({ [name]: event.target.checked }) }), label);

  function due(test, label, kinds) {
    const sifs = options.sifs.filter((sif) => sif.due === test).map((sif) => sif.tag);
    return sifs.length > 0 && button(`${label} (${sifs.length})`, () => change({ sifs, kinds, purpose: "proof-test" }));
  }

  const rows = options.sifs.map((sif) => tick("sifs", sif.tag, el("strong", {}, sif.tag),
    el("span", { class: "quiet grow" }, sif.description), sif.due && badge(/failed|overdue/.test(sif.standing) ? "alarm" : "warn", sif.standing)));
  function filter() {
    const wanted = search.value.trim().toLowerCase();
    for (const row of rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  }
  const search = el("input",
    { type: "search", class: "grow", placeholder: "Find a SIF", "aria-label": "Find a SIF", oninput: filter });
  const purpose = el("select", { onchange: () => changePurpose(purpose.value) },
    Object.entries(PURPOSES).map(([value, name]) => el("option", { value }, name)));

  const equipment = el("div");
  function listEquipment(items) {
    choice.equipment = items;
    put(equipment, items.map((item) => el("div", { class: "equipment" },
      field("Equipment", text(item, "name")), field("Calibrated", text(item, "calibrated", { type: "date" })),
      button("✕", () => listEquipment(items.filter((each) => each !== item)), { "aria-label": "Remove" }))));
    change();
  }

  // Naming them all would make the record say that only some were asked for.
  const unlessAll = (chosen, offered, all) =>
    chosen.length === all.length && all.every((each) => chosen.includes(each)) ? [] : offered.filter((each) => chosen.includes(each));
  const next = action("Show the plan", { class: "primary" }, () => page.send("plan", {
    ...circumstances(app, choice), purpose: choice.purpose,
    sifs: unlessAll(choice.sifs, tags, tags), kinds: unlessAll(choice.kinds, options.kinds, usual(choice.purpose)),
  }));
  const kinds = options.kinds.map((kind) => tick("kinds", kind, kind));
  listEquipment(choice.equipment);

  return { node: [
    el("div", { class: "columns" },
      el("div", {},
        card("Safety functions",
          el("div", { class: "row toolbar" }, tags.length > 8 && search,
            button("All", () => change({ sifs: tags.filter((_, n) => !rows[n].hidden) })), button("None", () => change({ sifs: [] })),
            due("proof-test", "Due", usual("proof-test")), due("partial-stroke", "Partial strokes due", ["partial-stroke"])),
          el("div", { class: "sifs" }, rows)),
        card("Kinds of test",
          el("div", { class: "row toolbar" }, button("Usual", () => change({ kinds: usual(choice.purpose) })), button("Clear", () => change({ kinds: [] }))),
          el("div", { class: "kinds" }, kinds))),
      el("div", {},
        card("For the record", field("Purpose", purpose),
          field("Tester", text(choice, "tester", { placeholder: app.user?.name })), field("Witness", text(choice, "witness")),
          equipment, button("Add test equipment", () => listEquipment([...choice.equipment, { name: "", calibrated: "" }])),
          flag("fail_fast", "Stop at the first failure"), flag("long", "Allow waits of over 60 s")),
        options.runs.length > 0 && card("Earlier runs", el("p", { class: "quiet" }, "Open one to sign, resume or retest it."),
          el("div", { class: "sifs" }, options.runs.map((run) => el("a", { class: "tick", href: `#test/${run.id}` },
            el("strong", {}, when(run.started).slice(0, 16)), quiet(PURPOSES[run.purpose], run.simulated && ", simulated"))))))),
    el("div", { class: "actions" }, summary, next),
  ] };
}
