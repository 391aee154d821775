// The page shell. Each tab's module exports `mount(panel, app)`, which is called once and may return
// {show(), hide()}. Signing in or out reloads the page, so `app.user` never changes under a tab.
import { account, redeemLink, signIn } from "./account.js";
import { api, badge, byId, notice, put } from "./ui.js";

const TABS = { live: "./live.js", test: "./testing.js", records: "./records.js", health: "./health.js" };
const ROLES = ["viewer", "operator", "engineer"];
const BEAT = 500; // ms between checks of the connection
const SILENCE = 1500; // ms without an answer before it counts as lost

const lost = new Set();
const mounted = {};

const app = {
  /** @type {any} What GET /api/console answers: {project, rig, simulated, armed, logic, version}. */
  info: null,
  /** @type {{name: string, role: string} | null} */
  user: null,
  can: (role) => ROLES.indexOf(app.user?.role ?? "") >= ROLES.indexOf(role),
  signIn,
  /** The banner shows, and <body> has the class "offline", while any source is lost. */
  connection(source, connected) {
    if (connected) lost.delete(source);
    else lost.add(source);
    byId("banner").hidden = !lost.size;
    document.body.classList.toggle("offline", lost.size > 0);
  },
};

/** Reloads the page if the user changes, or the console was started again, perhaps on another plant or rig. */
function watchConnection(session) {
  let heard = performance.now();
  let asking = false;
  document.addEventListener("visibilitychange", () => (heard = performance.now())); // hidden pages' timers sleep
  setInterval(async () => {
    if (performance.now() - heard > SILENCE && (asking || lost.has("server")))
      app.connection("server", false);
    if (asking) return;
    asking = true;
    try {
      const response = await fetch("/api/session", { signal: AbortSignal.timeout(4000) });
      const { user, start_id } = await response.json();
      if (!response.ok) throw new Error(response.statusText);
      heard = performance.now();
      app.connection("server", true);
      if (start_id !== session.start_id || user?.name !== app.user?.name || user?.role !== app.user?.role)
        location.reload();
    } catch {
      app.connection("server", false);
    }
    asking = false;
  }, BEAT);
}

async function mount(name) {
  try {
    return (await (await import(TABS[name])).mount(byId(name), app)) ?? {};
  } catch (error) {
    put(byId(name), notice(`This tab could not be shown: ${error.message} Reload the page.`, "alarm"));
    return {};
  }
}

function showTab() {
  const wanted = location.hash.slice(1).split("/")[0];
  const current = Object.hasOwn(TABS, wanted) ? wanted : "live";
  for (const name of Object.keys(TABS)) {
    byId(name).hidden = name !== current;
    byId(`tab-${name}`).ariaCurrent = name === current ? "page" : null;
    mounted[name].then((tab) => (name === current ? tab.show?.() : tab.hide?.()));
  }
}

function mode({ simulated, armed }) {
  if (simulated) return badge("normal", "Simulated plant");
  return armed ? badge("warn", "Real rig, armed") : badge("normal", "Real rig, read only");
}

async function start() {
  await redeemLink();
  const session = await api("/api/session");
  app.user = session.user;
  put(byId("account"), account(app));
  watchConnection(session);
  if (!session.may_read) {
    put(byId("live"), notice("Sign in to see this console."));
    byId("live").hidden = false;
    return signIn();
  }
  app.info = await api("/api/console");
  document.title = `${app.info.project} – Tripbench`;
  put(byId("project"), app.info.project);
  put(byId("rig"), app.info.rig ?? "Virtual plant", app.info.logic && ` · ${app.info.logic}`);
  put(byId("mode"), mode(app.info));
  byId("tabs").hidden = false;
  for (const name of Object.keys(TABS)) mounted[name] = mount(name);
  addEventListener("hashchange", showTab);
  showTab();
}

addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());
start().catch(() => {
  app.connection("server", false);
  setInterval(
    () =>
      api("/api/session").then(
        () => location.reload(),
        () => {},
      ),
    2000,
  );
});
