// The Test tab. The server holds the plan, the run and the open prompt; this page only shows them.
import { pickView } from "./testing/pick.js";
import { planView, planningView } from "./testing/plan.js";
import { resultView } from "./testing/result.js";
import { runView } from "./testing/run.js";
import { api, el, notice, put } from "./ui.js";

const STAGES = ["Choose", "Plan", "Run", "Verdict"];
const STAGE_OF = { idle: 0, planning: 1, planned: 1, running: 2, ended: 3 };
const POLL = 300; // ms between polls while the tab shows
const SILENCE = 1500; // ms without an answer before the controls lock

export function mount(panel, app) {
  const stages = el("ol", { class: "stages" });
  const offline = el(
    "p",
    { class: "notice alarm", hidden: true },
    "No connection, so the controls are locked. Nothing is lost: a run waits at its next question.",
  );
  const problem = el("p", { class: "notice alarm", role: "alert", hidden: true });
  const body = el("fieldset", { class: "stage" });
  const role = !app.can("operator") && notice("You are watching. Testing needs the operator role.");
  put(panel, el("div", { class: "testing" }, stages, offline, role, problem, body));

  /** @type {{key?: string, update?: (state: unknown) => void}} */
  let shown = {};
  let timer;
  let polling = false;
  let commands = 0;

  const page = {
    app,
    /** Sends a command. A poll that was sent before it cannot undo what it shows. */
    async send(path, request) {
      const state = await api(`/api/test/${path}`, request);
      commands += 1;
      show(state);
    },
    /** Shows a stored run, or with no id whatever the server is doing. */
    open(run) {
      location.hash = run ? `#test/${run}` : "#test";
    },
  };

  function viewOf(state, earlier) {
    if (earlier) return resultView(page, earlier, null);
    if (state.phase === "ended") return resultView(page, state.progress.run, state.plan);
    return { idle: pickView, planning: planningView, planned: planView, running: runView }[state.phase](
      page,
      state,
    );
  }

  function show(state) {
    // A run under way is never hidden behind an earlier one.
    if (state.phase === "running" && location.hash.startsWith("#test/"))
      history.replaceState(null, "", "#test");
    const earlier = location.hash.startsWith("#test/") && location.hash.slice(6);
    const key = earlier || `${state.phase} ${state.plan}`;
    put(problem, state.error).hidden = !state.error || Boolean(earlier);
    if (key !== shown.key) {
      const at = earlier ? STAGE_OF.ended : STAGE_OF[state.phase];
      put(
        stages,
        STAGES.map((name, n) => el("li", { "aria-current": n === at && "step" }, name)),
      );
      shown = { key };
      const mine = shown;
      put(body, el("p", { class: "quiet" }, "Loading…"));
      Promise.resolve(viewOf(state, earlier)).then(
        (view) => {
          if (shown !== mine) return;
          put(body, view.node);
          mine.update = view.update;
          if (!panel.hidden) scrollTo(0, 0);
        },
        (error) => {
          if (shown !== mine) return;
          if (error.status === 0) shown = {};
          put(
            body,
            notice(error.message, "alarm"),
            el(
              "button",
              {
                onclick: () => {
                  shown = {};
                  page.open();
                },
              },
              "Try again",
            ),
          );
        },
      );
    }
    shown.update?.(state);
  }

  function connected(yes) {
    app.connection("test", yes);
    offline.hidden = yes;
    body.disabled = !yes;
  }

  async function poll() {
    if (polling) return;
    polling = true;
    const before = commands;
    const silence = setTimeout(() => timer && connected(false), SILENCE);
    let state = null;
    try {
      const response = await fetch("/api/test", { signal: AbortSignal.timeout(4000) });
      if (response.ok) state = await response.json();
    } catch {
      // The next poll tries again.
    }
    clearTimeout(silence);
    polling = false;
    if (!timer) return;
    connected(state !== null);
    if (state && before === commands) show(state);
  }

  return {
    show() {
      if (!timer) body.disabled = true; // until it is known what has happened meanwhile
      timer ??= setInterval(poll, POLL);
      poll();
    },
    hide() {
      clearInterval(timer);
      timer = undefined;
      app.connection("test", true);
    },
  };
}
