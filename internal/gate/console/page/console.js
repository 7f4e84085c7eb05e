// The agent's console. It polls /v1/status, and does not follow /v1/events, whose verdicts name
// their holders. So nothing personal ever reaches the tablet.

import { byId, make } from "/style/dom.js";
import { clock, OVERRIDE_REASONS, sentence } from "/style/words.js";
import { call, override, Refusal, token } from "./api.js";
import { show, showLost } from "./view.js";

/** @import {Status} from "./api.js" */

const REFRESH_MS = 500;
const SUCCESS_MS = 10_000;

const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
const dialog = (/** @type {string} */ id) => /** @type {HTMLDialogElement} */ (byId(id));
const overrideForm = /** @type {HTMLFormElement} */ (byId("override"));

/** @type {Status | undefined} Unset while signed out, or while the gate does not answer. */
let status;
/** Whether a request of the agent's is on its way. */
let acting = false;
/** Counts the polls, so that an overtaken one is dropped. */
let polls = 0;
let nextPoll = 0;

/**
 * Shows the outcome of an action. A success goes away, so that it is not taken for the next person's.
 * @param {string} id
 * @param {"good" | "bad"} tone
 * @param {string} text
 */
function say(id, tone, text) {
  const words = new Text(text);
  byId(id).className = `answer ${tone}`;
  byId(id).replaceChildren(words);
  if (tone === "good") setTimeout(() => words.remove(), SUCCESS_MS);
}

function clearAnswers() {
  for (const answer of document.querySelectorAll(".answer")) answer.replaceChildren();
}

function enableButtons() {
  for (const id of ["release", "edit-flight", "delete-flight", "save-flight"]) input(id).disabled = acting || !status;
  input("let-through").disabled = acting || status?.lane !== "free" || !new FormData(overrideForm).has("why");
}

/** @param {string} [why] */
function signOut(why) {
  polls++;
  token.forget();
  status = undefined;
  for (const open of document.querySelectorAll("dialog")) open.close();
  for (const form of document.forms) form.reset();
  clearAnswers();
  show();
  if (why) say("sign-in-answer", "bad", why);
  byId("token").focus();
}

async function refresh() {
  clearTimeout(nextPoll);
  if (!token.get()) return;
  const poll = ++polls;
  /** @type {Status | Error} */
  const answer = await call("GET", "/v1/status").catch((error) => error);
  if (poll !== polls) return;
  if (answer instanceof Refusal && answer.status === 401) return signOut("The gate does not know this token. Check it, and try again.");
  if (answer instanceof Refusal && (answer.status === 403 || byId("desk").hidden)) return signOut(sentence(answer.message));
  status = answer instanceof Error ? undefined : answer;
  if (status) {
    show(status);
  } else if (byId("desk").hidden) {
    byId("sign-in").hidden = false;
    say("sign-in-answer", "bad", "The gate does not answer. This page keeps trying.");
  } else {
    showLost();
  }
  enableButtons();
  nextPoll = setTimeout(refresh, REFRESH_MS);
}

/**
 * Runs one of the agent's requests, with the buttons disabled meanwhile.
 * @param {string} place Where a failure is shown.
 * @param {() => Promise<void>} request
 */
async function act(place, request) {
  if (acting) return;
  acting = true;
  clearAnswers();
  enableButtons();
  try {
    await request();
  } catch (error) {
    say(place, "bad", error instanceof Refusal ? sentence(error.message) : "The gate did not answer, and may have done it. Check, and try again if it did not.");
  }
  acting = false;
  await refresh();
}

/**
 * @param {string} question
 * @param {string} consequence
 * @param {string} yes The button's words.
 * @param {() => void} then
 */
function confirmFirst(question, consequence, yes, then) {
  for (const [id, text] of Object.entries({ question, consequence, yes })) byId(id).textContent = text;
  byId("yes").onclick = () => {
    dialog("confirm").close();
    then();
  };
  dialog("confirm").showModal();
}

/**
 * @param {string} id
 * @param {() => void} handle
 */
function onSubmit(id, handle) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

onSubmit("sign-in", () => {
  const given = input("token").value.trim();
  if (!/^[ -~]+$/.test(given)) return signOut("A token has only plain letters, digits and signs. Check it, and try again.");
  token.set(given);
  input("token").value = "";
  clearAnswers();
  void refresh();
});
byId("sign-out").addEventListener("click", () => signOut());
byId("no").addEventListener("click", () => dialog("confirm").close());

byId("why").append(...Object.entries(OVERRIDE_REASONS).map(([value, text]) => make("label", {}, make("input", { type: "radio", name: "why", value }), text)));
overrideForm.addEventListener("change", enableButtons);
onSubmit("override", () =>
  act("override-answer", async () => {
    const { time } = await override(String(new FormData(overrideForm).get("why")));
    overrideForm.reset(); // the next person needs a reason of their own
    say("override-answer", "good", `Opened for one person at ${clock(time)}.`);
  }),
);

byId("release").addEventListener("click", () =>
  confirmFirst("Give the latest proof back?", "The codes of the latest green can then be used again. This is recorded.", "Give it back", () =>
    act("release-answer", async () => {
      await call("POST", "/v1/release", { latest: true });
      say("release-answer", "good", "Given back. The traveller can scan again.");
    }),
  ),
);

byId("edit-flight").addEventListener("click", () => {
  const { flights = [], from = "", to = "" } = status?.flight ?? {};
  for (const [id, value] of Object.entries({ flights: flights.join(", "), from, to, until: "" })) input(id).value = value;
  clearAnswers();
  dialog("flight-dialog").showModal();
});
byId("cancel-flight").addEventListener("click", () => dialog("flight-dialog").close());
onSubmit("flight-form", () =>
  act("flight-form-answer", async () => {
    const [flights, from, to, until] = ["flights", "from", "to", "until"].map((id) => input(id).value.trim().toUpperCase());
    await call("PUT", "/v1/flight", {
      // A space separates two flights only after a whole one: "LH 400 UA 8841" is two.
      flights: flights.split(/\s*[,;/]\s*|(?<=\w\w\s*\d+[A-Z]?)\s+/).filter(Boolean).map((each) => each.replaceAll(" ", "")),
      from: from || undefined,
      to: to || undefined,
      until: until ? new Date(until).toISOString() : undefined,
    });
    dialog("flight-dialog").close();
    say("flight-answer", "good", "The flight is set.");
  }),
);
byId("delete-flight").addEventListener("click", () =>
  confirmFirst("Remove the flight?", "Boarding passes are then no longer checked against it. A lane that needs a flight closes.", "Remove it", () =>
    act("flight-answer", async () => {
      await call("DELETE", "/v1/flight");
      say("flight-answer", "good", "The flight is removed.");
    }),
  ),
);

if (token.get()) void refresh();
else signOut();
