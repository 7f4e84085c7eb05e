// The operator's steps: sign in, consent, details, review, hand-over. Nothing is kept in the browser.

import { byId, fill, make } from "/style/dom.js";
import { call, Refusal } from "./api.js";
import { clearCode, showCode } from "./code.js";

/** @type {import("./api.js").Session | undefined} */
let session;
let consent = "";

/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement} */ (byId(id));
/** @param {string} id */
const form = (id) => /** @type {HTMLFormElement} */ (byId(id));
const isTest = () => field("kind").value === "test";

/** @param {string} id */
function show(id) {
  for (const screen of document.querySelectorAll("form")) screen.hidden = screen.id !== id;
  byId("sign-out").hidden = id === "sign-in";
  fill("who", session && id !== "sign-in" ? `${session.operator} at ${session.issuer}` : "");
  byId(id).querySelector("h2")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** @param {Record<string, string>} faults */
function mark(faults) {
  for (const old of document.querySelectorAll(".fault")) old.remove();
  for (const input of form("details").elements) {
    input.setAttribute("aria-invalid", String(input.id in faults));
    if (input.id in faults) input.after(make("span", { class: "fault bad" }, faults[input.id]));
  }
}

/** @param {unknown} error */
function report(error) {
  if (!(error instanceof Refusal)) throw error;
  fill("problem", make("p", { class: "banner bad" }, error.message));
  scrollTo(0, 0);
  if (error.status === 401) show("sign-in");
  if (error.status === 409) askConsent();
  if (Object.keys(error.fields).length > 0) {
    show("details");
    mark(error.fields);
    /** @type {HTMLElement | null} */ (document.querySelector('[aria-invalid="true"]'))?.focus();
  }
}

/**
 * Runs one step at a time, so that a double tap issues once.
 * @param {string} id
 * @param {string} event
 * @param {() => void | Promise<void>} step
 */
function on(id, event, step) {
  byId(id).addEventListener(event, async (happened) => {
    happened.preventDefault();
    if (document.body.ariaBusy === "true") return;
    document.body.ariaBusy = "true";
    fill("problem");
    try {
      await step();
    } catch (error) {
      report(error);
    } finally {
      document.body.ariaBusy = "false";
    }
  });
}

function askConsent() {
  consent = "";
  form("consent").reset();
  show("consent");
}

function forgetCitizen() {
  consent = "";
  form("details").reset();
  mark({});
  fill("summary");
  fill("verdict");
  clearCode();
}

function nextCitizen() {
  forgetCitizen();
  askConsent();
}

/**
 * An operator whose session ran out goes on with the same form.
 * @param {import("./api.js").Session} started
 */
function begin(started) {
  const resumes = consent !== "" && started.operator === session?.operator;
  session = started;
  if (resumes) return show("details");
  fill("consent-text", started.consent);
  const { products } = started;
  const options = (/** @type {string} */ disease) => products.filter((p) => p.disease === disease).map((p) => make("option", {}, p.name));
  const groups = [...new Set(products.map((p) => p.disease))].map((label) => make("optgroup", { label }, ...options(label)));
  fill("product", make("option", { value: "" }, "Choose…"), ...groups);
  nextCitizen();
}

function showKind() {
  byId("test").hidden = !isTest();
  byId("dose").hidden = isTest();
  fill("at-label", isTest() ? "Sample taken at" : "Given at");
}

function entered() {
  const values = (/** @type {string[]} */ ...ids) => Object.fromEntries(ids.map((id) => [id, field(id).value]));
  const count = (/** @type {string} */ id) => (/^\d{1,3}$/.test(field(id).value) ? Number(field(id).value) : 0);
  const own = isTest() ? values("method", "result") : { ...values("product", "batch"), number: count("number"), total: count("total") };
  return { consent, ...values("family", "given", "born", "document", "kind"), ...own, at: new Date(field("at").value).toJSON() ?? "" };
}

/** @param {import("./api.js").Checked} checked */
function review({ verdict, expires }) {
  const value = (/** @type {string} */ id) => field(id).value.trim();
  const moment = (/** @type {string} */ text) => new Date(text).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const own = isTest()
    ? [["Test", value("method")], ["Result", value("result").toUpperCase()], ["Sample taken", moment(value("at"))]]
    : [["Vaccine", value("product")], ["Dose", `${value("number")} of ${value("total")}`], ["Batch", value("batch")], ["Given", moment(value("at"))]];
  const rows = [
    ["Family name", value("family")],
    ["Given names", value("given")],
    ["Born", new Date(value("born")).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" })],
    ["Document", value("document")],
    ...own,
    ["Expires", moment(expires)],
  ];
  fill("summary", ...rows.filter(([, text]) => text).map(([name, text]) => make("div", {}, make("dt", {}, name), make("dd", { dir: "auto" }, text))));
  const green = verdict.result === "green";
  byId("verdict").className = `banner ${green ? "good" : "warn"}`;
  fill("verdict", green ? "This server's verifiers would accept it now." : `You can issue it, but on its own it would not pass now: ${verdict.message}`);
  show("review");
}

on("sign-in", "submit", async () => {
  const given = { name: field("name").value, password: field("password").value };
  field("password").value = "";
  begin(await call("POST", "/issuer/api/session", given));
});
on("sign-out", "click", async () => {
  nextCitizen();
  await call("DELETE", "/issuer/api/session");
  show("sign-in");
});
on("consent", "submit", async () => {
  ({ consent } = await call("POST", "/issuer/api/consent", { identified: field("identified").checked, agreed: field("agreed").checked }));
  const now = new Date();
  field("at").value ||= new Date(now.getTime() - now.getTimezoneOffset() * 60000).toISOString().slice(0, 16);
  showKind();
  show("details");
});
on("details", "submit", async () => {
  mark({});
  review(await call("POST", "/issuer/api/check", entered()));
});
on("cancel", "click", nextCitizen);
on("back", "click", () => show("details"));
on("review", "submit", async () => {
  const issued = await call("POST", "/issuer/api/issue", entered());
  forgetCitizen();
  await showCode(issued);
  show("hand-over");
});
on("hand-over", "submit", nextCitizen);
byId("kind").addEventListener("change", showKind);
byId("product").addEventListener("change", () => {
  field("total").value = String(session?.products.find((p) => p.name === field("product").value)?.doses || "");
});

call("GET", "/issuer/api/session").then(begin, (error) => {
  show("sign-in");
  if (error.status !== 401) report(error);
});
