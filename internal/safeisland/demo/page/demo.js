import { byId, fill } from "/style/dom.js";

const change = /** @type {HTMLButtonElement} */ (byId("change"));

change.addEventListener("click", async () => {
  const response = await fetch(`/demo/${change.value}`, { method: "POST" }).catch(() => undefined);
  if (response?.ok) location.reload();
  else fill("problem", (await response?.text()) ?? "The demo has ended.");
});
