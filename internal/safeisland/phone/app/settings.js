// The forms of the wallet's settings: the backup, and the holder's own relay.

import { byId, fill, make } from "/app/style/dom.js";
import { decrypt, encrypt } from "./backup.js";
import { keep, kept, verify } from "./cards.js";
import { counted, events, explain, note, reasonText, refresh } from "./shell.js";
import { get, put } from "./store.js";

/** @param {string} id */
const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * @param {string} id
 * @param {() => Promise<HTMLElement>} act
 */
function onSubmit(id, act) {
  let busy = false;
  byId(id).addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    fill(`${id}-result`, note("idle", "Working…"));
    fill(`${id}-result`, await act().catch((error) => note("bad", explain(error))));
    byId(`${id}-result`).scrollIntoView({ block: "center" });
    busy = false;
  });
}

function forgetPasswords() {
  for (const id of ["export-password", "export-repeat", "import-password"]) input(id).value = "";
}

onSubmit("export", async () => {
  const password = input("export-password").value;
  if (password !== input("export-repeat").value) throw new Error("the two passwords differ");
  const codes = (await kept()).map(({ code }) => code);
  if (codes.length === 0) throw new Error("there is no credential to back up");
  const href = URL.createObjectURL(await encrypt(codes, password));
  const name = `wallet-backup-${new Date().toISOString().slice(0, 10)}.json`;
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  forgetPasswords();
  return note("good", `${name} has ${counted(codes.length, "credential")}. Keep a copy away from this phone.`);
});

onSubmit("import", async () => {
  const file = input("import-file").files?.[0] ?? new Blob();
  const codes = await decrypt(file, input("import-password").value).catch((error) => {
    throw new Error(`${explain(error)} Nothing on this phone has changed`);
  });
  let cards = await Promise.all(codes.map(verify));
  if (cards.some(({ summary }) => !summary)) cards = await refresh().then(() => Promise.all(codes.map(verify)));
  // One that has expired since is still the holder's record, so a valid signature is enough.
  const refused = cards.filter(({ summary }) => !summary);
  const added = await keep(cards);
  const known = cards.length - refused.length - added;
  forgetPasswords();
  const done = `Restored ${counted(added, "credential")}${known > 0 ? `; ${known} already here` : ""}.`;
  if (refused.length === 0) return note("good", done);
  const reasons = [...new Set(refused.map(({ reason }) => reasonText(reason)))].join(", ");
  return note("warn", done, `${refused.length} could not be verified (${reasons}). Keep the backup, which still has all of them.`);
});

onSubmit("relay", async () => {
  const text = input("relay-address").value.trim();
  let relay = "";
  if (text) {
    const { protocol, hostname, origin, pathname, username, search, hash } = new URL(text);
    const isLocal = protocol === "http:" && ["localhost", "127.0.0.1"].includes(hostname);
    if ((protocol !== "https:" && !isLocal) || username || search || hash) throw new Error("write the address like https://relay.example.org");
    relay = origin + pathname.replace(/\/api(\/(read|write)\b.*)?\/?$/, "").replace(/\/+$/, "");
  }
  await put("settings", { relay, way: relay });
  input("relay-address").value = relay;
  return note("good", relay ? "Saved. You can choose it when you show a SafeIsland credential." : "You have no relay of your own.");
});

events.addEventListener("leave", () => {
  forgetPasswords();
  for (const id of ["export", "import", "relay"]) byId(`${id}-result`).replaceChildren();
});
get("settings", "relay").then((relay) => (input("relay-address").value = relay ?? ""), () => {}); // the list of cards reports a broken store
