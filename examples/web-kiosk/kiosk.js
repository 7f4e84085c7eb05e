// A kiosk's page that drives a gate through a client generated from the OpenAPI document. To try it:
//
//   npm ci && npm run client examples/web-kiosk
//   python3 -m http.server --bind 127.0.0.1 --directory examples/web-kiosk 8000
//
// The gate needs "http://127.0.0.1:8000" in api.origins, and a client that may verify, scan, read and flight.

import { Api } from "./client.js";

/** @import {Problem, Verdict} from "./client.js" */

const field = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

function gate() {
  const headers = { Authorization: `Bearer ${field("token").value.trim()}` };
  return new Api({ baseUrl: field("address").value.replace(/\/$/, ""), securityWorker: () => ({ headers }) }).v1;
}

/** Returns a part for each code and picture. This generator types the body as text, but passes a FormData on as it is. */
function codes() {
  const body = new FormData();
  for (const code of field("codes").value.split("\n")) if (code) body.append("code", code);
  for (const picture of field("pictures").files ?? []) body.append("code", picture);
  return /** @type {any} */ (body);
}

/** @param {{data: Verdict}} answer */
const describe = ({ data }) => [`${data.result}: ${data.message}`, data.holder?.name].filter(Boolean).join(" · ");

/** @type {Record<string, () => Promise<string>>} What each button does. */
const actions = {
  async status() {
    const { data } = await gate().getStatus();
    return `Gate ${data.gate} is ${data.ready ? "ready" : "not ready"}, and its lane is ${data.lane}.`;
  },
  async "set-flight"() {
    const { data } = await gate().setFlight({ flights: [field("flight").value] });
    return `Boarding ${data.flights.join(", ")} until ${new Date(data.until).toLocaleString()}.`;
  },
  async "delete-flight"() {
    await gate().deleteFlight({ format: "json" }); // so that an error's body is read
    return "No flight is set.";
  },
  verify: async () => describe(await gate().verify(codes())),
  scan: async () => describe(await gate().scan(codes())),
};

for (const [id, action] of Object.entries(actions)) {
  field(id).addEventListener("click", async () => {
    field("answer").textContent = "";
    // An answer holds text from a barcode, so it goes into textContent, never into innerHTML.
    field("answer").textContent = await action().catch((/** @type {{error?: Problem}} */ { error }) =>
      error?.detail ?? `No answer. Check the address, and that ${location.origin} is in the gate’s api.origins.`);
  });
}
