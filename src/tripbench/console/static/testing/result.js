// A stored run's verdict, and signing it.
import { levelOf } from "../runs.js";
import { api, badge, confirm, el, put, quiet, table, when } from "../ui.js";
import { action, card, growingList, shortfall } from "./parts.js";
import { circumstances } from "./pick.js";

const SIGNERS = { tester: "operator", witness: "operator", approver: "engineer" };
const NEXT = { resume: "Resume", retest: "Retest what did not pass" };
const lines = (texts) => growingList(texts, (text) => el("p", { class: "entry" }, text));

const level = ({ headline, warnings }) => (headline === "PASS" && warnings.length ? "warn" : levelOf(headline));

function signatures(page, result, signed) {
  const { app } = page;
  const sign = (role) => confirm({
    title: `Sign as ${role}?`, action: "Sign",
    text: `${app.user.name} signs run ${result.run}, whose verdict is ${[result.headline, ...result.warnings.map(({ heading }) => heading)].join("; ")}. `
      + `A signature changes no verdict, and cannot be withdrawn.`,
    submit: async () => signed(await api(`/api/test/runs/${result.run}/sign`, { role })),
  });
  return card("Signatures", Object.entries(SIGNERS).map(([role, needed]) => {
    const given = result.signatures.filter((each) => each.role === role);
    const mine = given.some((each) => each.name === app.user?.name);
    return el("div", { class: "entry row", "data-role": role },
      el("div", { class: "grow" }, el("strong", { class: "role" }, role),
        given.length ? given.map((each) => el("div", {}, each.name, quiet(` · ${when(each.when)}`))) : el("div", { class: "quiet" }, "Not signed")),
      !mine && el("button", { disabled: !result.signable || !app.can(needed), onclick: () => sign(role) }, `Sign as ${role}`));
  }));
}

/** `plan` is given for the run that has just ended. There is no `run` if it never began. */
export async function resultView(page, run, plan) {
  const { app } = page;
  const done = plan
    ? action("New test", { disabled: !app.can("operator") }, () => page.send("discard", { plan }))
    : el("button", { onclick: () => page.open() }, "Back");
  if (!run) return { node: card("Nothing was tested", el("p", {}, "The run did not begin, so there is no record."), done) };
  const node = el("div");
  const read = () => api(`/api/test/runs/${encodeURIComponent(run)}`);

  function draw(result) {
    const next = result.next_step && action(NEXT[result.next_step], { disabled: !app.can("operator") }, async () => {
      await page.send("plan", { ...circumstances(app), [result.next_step]: result.run });
      page.open();
    });
    const report = (text, format) =>
      el("a", { class: "button", href: `/api/runs/${result.run}/report.${format}`, target: "_blank" }, text);
    const kinds = Object.entries(result.by_kind);
    put(node,
      result.warnings.map(({ heading, lines: texts }) =>
        el("div", { class: "notice alarm warning", role: "alert" }, el("h2", {}, `■ ${heading}`), texts.map((text) => el("p", {}, text)))),
      el("section", { class: `card verdict ${level(result)}` },
        el("div", { class: "row" }, el("h2", { class: "headline" }, result.headline), result.simulated && badge("normal", "Simulated")),
        el("p", { class: "tally" }, result.tally), el("p", { class: "quiet" }, `${result.purpose} · run ${result.run}`)),
      el("div", { class: "columns" },
        el("div", {},
          result.shortfalls.length > 0 && card(`Did not pass (${result.shortfalls.length})`, growingList(result.shortfalls, shortfall)),
          result.not_covered.length > 0 && card("Not covered", result.not_covered.map((gap) => [el("h3", {}, gap.heading), lines(gap.lines)])),
          result.remarks.length > 0 && card("Notes", lines(result.remarks)),
          kinds.length > 0 && card("Results by kind", table(["Kind", "Tests with a result"], kinds))),
        signatures(page, result, draw)),
      el("div", { class: "actions" }, done, next, el("span", { class: "grow" }), report("PDF", "pdf"), report("Open the report", "html")));
  }

  draw(await read());
  /** @type {number | null} The console's count of signatures when this was last read. */
  let signed = 0;
  function update(state) {
    if (signed !== state.signatures) read().then(draw, () => (signed = null));
    signed = state.signatures;
  }
  return { node, update };
}
