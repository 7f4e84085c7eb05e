// The wallet: its list, and receiving a credential.

import { banner, byId, fill, make } from "/app/style/dom.js";
import { scan } from "./camera.js";
import { badge, compareHolders, holderOf, keep, kept, sheet, verify } from "./cards.js";
import { ask } from "./engine.js";
import { present } from "./present.js";
import "./settings.js";
import { complain, counted, events, explain, go, note, onClick, onFiles, reasonText, refresh, screen, start, status } from "./shell.js";
import { remove } from "./store.js";

/** @import {Kept} from "./cards.js" */
/** @import {Answer, Card} from "./engine.js" */

/** @type {Kept | undefined} */
let opened;
/** @type {Card[]} */
let offered = [];
/** Counts changes of screen, so that an answer for an earlier one is dropped. */
let visit = 0;

/** @param {Kept} card */
const check = async ({ code }) => (status ? verify(code) : undefined);

async function list() {
  const all = await kept();
  const checked = await Promise.all(all.map(check));
  const rows = all.flatMap(({ summary }, i) => {
    const sameHolder = i > 0 && compareHolders(all[i - 1].summary, summary) === 0;
    const state = checked[i];
    return [
      ...(sameHolder ? [] : [make("h3", { class: "holder", dir: "auto" }, holderOf(summary))]),
      make("button", { class: "pass", "data-kind": summary.kind, "data-id": summary.id },
        make("strong", {}, summary.title), make("span", { class: "unseen" }, ` of ${holderOf(summary)} `), make("span", { class: "faint" }, summary.detail),
        state && state.reason !== "ok" ? make("span", {}, badge(state)) : ""),
    ];
  });
  fill("cards", ...rows);
  byId("empty").hidden = all.length > 0;
}

/** @param {string} [id] */
async function open(id) {
  opened = (await kept()).find(({ summary }) => summary.id === id);
  if (!opened) return list();
  fill("details", sheet(opened.summary, await check(opened)));
  go("credential");
}

/**
 * Shows what was received. A new issuer may be why a code fails, and a split code cannot be read twice,
 * so such a code is verified again with fresh trust.
 * @param {Card[]} cards
 * @param {string[]} problems With files that gave no code.
 */
async function offer(cards, problems = []) {
  go("received");
  showOffer(cards, problems);
  const mayChange = (/** @type {Card} */ { reason, code }) => code && ["unknown_signer", "trust_stale", "bad_signature"].includes(reason);
  if (!cards.some(mayChange)) return;
  const asked = visit;
  await refresh();
  const again = await Promise.all(cards.map((card) => (mayChange(card) ? verify(card.code) : card)));
  if (asked === visit) showOffer(again, problems);
}

/**
 * @param {Card[]} cards
 * @param {string[]} problems
 */
function showOffer(cards, problems) {
  offered = cards.filter((card) => card.keep);
  const refusals = [
    ...cards.filter((card) => !card.keep).map(({ reason, message = "" }) => banner("bad", reasonText(reason), [explain(message)])),
    ...problems.map((problem) => banner("bad", "No code was read", [problem])),
  ];
  fill("received-title", offered.length === 0 ? "Not saved" : offered.length === 1 ? "Save this credential?" : `Save ${offered.length} credentials?`);
  fill("offers", ...offered.flatMap((card) => (card.summary ? [sheet(card.summary, card)] : [])));
  fill("refusal", offered.length > 0 ? make("p", {}, "These will not be saved:") : "", ...refusals);
  byId("refusal").hidden = refusals.length === 0;
  byId("save").hidden = offered.length === 0;
  byId("again").hidden = offered.length > 0;
}

/** @param {Answer["missing"]} missing */
function showProgress(missing) {
  Object.assign(byId("progress"), { hidden: !missing, max: missing?.total ?? 1, value: missing?.have ?? 0 });
  fill("hint", missing ? explain(missing.message) : "Point the camera at the code.");
}

async function startScanning() {
  go("scanning");
  showProgress(undefined);
  const asked = visit;
  ask({ do: "reset" }).catch(complain);
  try {
    await scan(async (frame, width) => {
      const { cards, missing } = await ask({ do: "receive", width }, frame);
      if (asked !== visit) return;
      if (cards) offer(cards).catch(complain);
      else if (missing) showProgress(missing);
    });
  } catch (error) {
    fill("hint");
    throw error;
  }
}

onFiles(async (files) => {
  /** @type {Card[]} */
  const cards = [];
  /** @type {string[]} */
  const problems = [];
  let missing;
  if (screen !== "scanning") await ask({ do: "reset" });
  for (const file of files) {
    const answer = await ask({ do: "receive" }, file).catch((error) => void problems.push(explain(error)));
    cards.push(...(answer?.cards ?? []));
    missing = answer?.missing;
  }
  if (cards.length > 0 || problems.length > 0) return offer(cards, missing ? [...problems, explain(missing.message)] : problems);
  go("scanning");
  showProgress(missing);
  if (missing) fill("hint", `Read ${missing.have} of the code’s ${missing.total} parts. Add the files with the others.`);
});

const confirmation = /** @type {HTMLDialogElement} */ (byId("confirm"));

onClick("scan", startScanning);
onClick("again", startScanning);
onClick("save", async () => {
  const added = await keep(offered);
  await list();
  go("home");
  fill("notice", note("good", added > 0 ? `Saved ${counted(added, "credential")}.` : "You already have that."));
});
onClick("show", () => opened && present(opened));
onClick("remove", () => confirmation.showModal());
onClick("confirm-keep", () => confirmation.close());
onClick("confirm-remove", async () => {
  if (opened) await remove("cards", opened.summary.id);
  await list();
  go("home");
});
byId("cards").addEventListener("click", ({ target }) => {
  const button = /** @type {Element} */ (target).closest("button");
  if (button) open(button.dataset.id).catch(complain);
});
events.addEventListener("leave", () => {
  visit++;
  confirmation.close();
  if (screen === "settings") list().catch(complain);
});
events.addEventListener("trust", () => list().catch(complain));

list().catch(complain);
start();
