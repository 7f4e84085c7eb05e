// Verifies EU DCCs with the packages on npm, for the benchmark in main.go.
//
// The first line of standard input is a Setup, and is answered with the names of
// the verifiers. Each later line is a name, and is answered with the nanoseconds
// that this verifier took for all the codes. Every line is JSON.

const { X509Certificate } = require("node:crypto");
const { createInterface } = require("node:readline");

/** @type {(name: string) => any} */
const untyped = require;

// PathCheck's SDK would ask the internet for a key that it lacks.
untyped("cross-fetch");
Object.assign(require.cache[require.resolve("cross-fetch")] ?? {}, {
  exports: () => Promise.reject(new Error("the benchmark is offline")),
});

const { DCC } = untyped("dcc-utils");
const cosette = untyped("cosette/build/sign");
const pathcheck = untyped("@pathcheck/dcc-sdk/lib/bundle.js");

/** @typedef {{certificate: string, kid: string, codes: string[], forged: string}} Setup */
/** @typedef {(code: string) => Promise<unknown>} Verifier gives something truthy for a genuine code */

/**
 * Loads the key into each verifier, as far as its interface allows.
 * @param {Setup} setup
 * @returns {Promise<Record<string, Verifier>>}
 */
async function load({ certificate, kid }) {
  const { publicKey, raw } = new X509Certificate(certificate);
  const spki = publicKey.export({ type: "spki", format: "der" });
  const algorithm = { name: "ECDSA", namedCurve: "P-256" };
  const key = await cosette.webcrypto.subtle.importKey("spki", spki, algorithm, true, ["verify"]);
  const list = { [kid]: { publicKeyPem: spki.toString("base64"), publicKeyAlgorithm: algorithm } };
  pathcheck.addCachedCerts({ [kid]: raw.toString("base64") });
  return {
    "dcc-utils, key list": async (code) => (await DCC.fromRaw(code)).checkSignatureWithKeysList(list),
    "dcc-utils, imported key": async (code) => cosette.verify((await DCC.fromRaw(code))._coseRaw, async () => ({ key })),
    "@pathcheck/dcc-sdk": async (code) => (await pathcheck.unpackAndVerify(code)).status === "verified",
  };
}

async function main() {
  const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  /** @type {Setup} */
  const setup = JSON.parse((await lines.next()).value);
  const verifiers = await load(setup);
  for (const [name, verify] of Object.entries(verifiers)) {
    if (await verify(setup.forged).catch(() => false)) throw new Error(`${name} accepts a forgery`);
  }
  console.log(JSON.stringify(Object.keys(verifiers)));
  for await (const line of lines) {
    const name = JSON.parse(line);
    const start = process.hrtime.bigint();
    for (const code of setup.codes) {
      if (!(await verifiers[name](code))) throw new Error(`${name} refuses a genuine code`);
    }
    console.log(String(process.hrtime.bigint() - start));
  }
}

main();
