// A run under way, and its prompts.
import { verdictBadge } from "../runs.js";
import { confirm, count, el, put, quiet, toast } from "../ui.js";
import { card, draft, shortfall } from "./parts.js";

const SETTLE = 500; // ms for which a new prompt is locked, so that a double tap cannot answer it
const COUNTED = { pass: "passed", fail: "failed", inconclusive: "inconclusive", error: "in error", aborted: "aborted", skipped: "skipped" };
const HEADINGS = { instruct: "Do this", confirm: "Answer", number: "Measure" };

function promptCard(page, prompt) {
  const problem = el("p", { class: "problem", role: "alert" });
  const typed = draft.read("number");
  const number = el("input", { inputmode: "decimal", autocomplete: "off", maxlength: 40, required: true, "aria-label": "Measured value",
    value: typed?.prompt === prompt.id ? typed.text : "", oninput: () => draft.write("number", { prompt: prompt.id, text: number.value }) });
  const send = (choice) => page.send("answer", { prompt: prompt.id, choice, number: choice === "number" ? number.value : "" });

  async function answer(choice) {
    controls.disabled = true;
    try {
      await send(choice);
    } catch (error) {
      if (error.status === 409) toast(error.message, "warn");
      else put(problem, error.message);
      controls.disabled = false;
    }
  }

  const large = (text, choice, style = "") => el("button", { type: "button", class: `large ${style}`, onclick: () => answer(choice) }, text);
  const wayOut = (choice, label, title, text) =>
    el("button", { type: "button", onclick: () => confirm({ title, text, action: label, submit: () => send(choice) }) }, `${label}…`);
  // Yes and No look alike, so that the page does not lead.
  const answers = {
    instruct: large("Done", "done", "primary"),
    confirm: [large("Yes", "yes"), large("No", "no")],
    number: [number, el("button", { type: "submit", class: "large primary" }, "Enter")],
  };
  const controls = el("fieldset", { disabled: true }, el("div", { class: "answers" }, answers[prompt.kind]), problem,
    el("div", { class: "row end" },
      wayOut("skip", "Skip", "Skip this?", "A skipped test does not pass. A skipped step that puts something back leaves it NOT RESTORED."),
      wayOut("pause", "Pause", "Pause the run?", "You are asked to undo what you have set up. The run then ends, and can be resumed.")));
  if (page.app.can("operator")) setTimeout(() => (controls.disabled = false), SETTLE);
  return el("form", { class: "card prompt", "data-prompt": prompt.id, onsubmit: (event) => { event.preventDefault(); answer("number"); } },
    el("h2", {}, HEADINGS[prompt.kind]), el("p", { class: "question", role: "alert" }, prompt.text), controls);
}

/** Once a run has asked something, the prompt's place is kept, so that the page does not jump. */
function waiting({ stopping, run, last_answer }) {
  if (run && !stopping && !last_answer) return null;
  const text = stopping ? "Stopping, and putting the rig back…" : run ? "Testing…" : "Getting ready…";
  return el("div", { class: "card prompt waiting" }, el("p", { class: "question" }, text));
}

export function runView(page, first) {
  const heading = el("h2");
  const counts = el("div", { class: "row" });
  const lastAnswer = el("p", { class: "quiet" });
  const [current, slot, failures, latest] = [el("div"), el("div"), el("div"), el("div")];
  const bar = el("progress", { "aria-label": "Progress" });
  const abort = el("button", { class: "danger", onclick: () => confirm({
    title: "Abort the run?", action: "Abort", danger: true, cancel: "Keep testing",
    text: "Forced points are put back, and nothing more is asked. What was set up by hand stays NOT RESTORED; to be guided through undoing it, pause instead.",
    submit: () => page.send("abort", { plan: first.plan }),
  }) }, "Abort…");
  const drawn = new Map();

  /** Redraws only on a change, so that typing and a finger on a button are left alone. */
  function draw(node, value, content) {
    if (drawn.get(node) !== JSON.stringify(value)) put(node, content());
    drawn.set(node, JSON.stringify(value));
  }

  function update({ progress }) {
    const done = Object.values(progress.counts).reduce((sum, each) => sum + each, 0);
    const short = done - (progress.counts.pass ?? 0) - (progress.counts.skipped ?? 0);
    put(heading, progress.run ? `${done.toLocaleString("en")} of ${count(progress.planned, "test")} done` : "Starting");
    if (progress.run) Object.assign(bar, { max: progress.planned, value: done });
    abort.disabled = progress.stopping || !page.app.can("operator");
    draw(counts, [progress.counts, progress.run], () => [
      Object.entries(COUNTED).map(([verdict, word]) => progress.counts[verdict] && verdictBadge(verdict, `${progress.counts[verdict]} ${word}`)),
      quiet(`Started by ${progress.started_by}`, progress.run && ` · run ${progress.run}`)]);
    draw(current, progress.under_way, () => Object.entries(progress.under_way).slice(0, 4).map(([id, title]) =>
      el("p", { class: "current" }, el("strong", {}, id), ` ${title}`)));
    draw(slot, progress.prompt ?? [progress.stopping, progress.run, progress.last_answer], () => (progress.prompt ? promptCard(page, progress.prompt) : waiting(progress)));
    put(lastAnswer, progress.last_answer);
    draw(failures, short, () => short > 0 && card(`Did not pass (${short})`, progress.shortfalls.map(shortfall),
      short > progress.shortfalls.length && el("p", { class: "quiet" }, "The verdict lists the rest.")));
    draw(latest, done, () => done > 0 && card("Latest results", progress.latest.map(({ id, verdict, message }) =>
      el("div", { class: "entry row" }, verdictBadge(verdict), el("strong", {}, id), quiet(message)))));
  }

  update(first);
  const top = el("section", { class: "card" }, el("div", { class: "row" }, el("div", { class: "grow" }, heading, counts), abort), bar,
    el("div", { class: "under-way" }, current));
  return { node: [top, slot, lastAnswer, failures, latest], update };
}
