import { byId, fill } from "/style/dom.js";

const change = /** @type {HTMLButtonElement} */ (byId("change"));

change.addEventListener("click", async () => {
  const response = await fetch(`/demo/${change.value}`, { method: "POST" }).catch(() => undefined);
  if (response?.ok) location.reload();
  else fill("problem", (await response?.text()) ?? "The demo has ended.");
});

// The app that an earlier demo left in this browser holds that demo's key, and would refuse this one's trust.
const run = byId("password").textContent ?? "";
if (localStorage.getItem("demo") !== run) {
  for (const registration of await navigator.serviceWorker.getRegistrations()) await registration.unregister();
  localStorage.setItem("demo", run);
}
