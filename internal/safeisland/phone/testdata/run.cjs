// Runs the module in a folder under Node. Each line of input is {request, data, repeat}, and each line
// of output {answer, ns}, with the least CPU time of the repeats.
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { gunzipSync } = require("node:zlib");

// Without the global, Go has no more of a system than in a browser.
const process = require("node:process");
delete globalThis.process;

(async () => {
  const folder = process.argv[2];
  require(join(folder, "wasm_exec.js"));
  const go = new Go();
  const { instance } = await WebAssembly.instantiate(gunzipSync(readFileSync(join(folder, "sealgate.wasm.gz"))), go.importObject);
  go.run(instance);
  let output = "";
  for (const line of readFileSync(0, "utf8").split("\n").filter(Boolean)) {
    const { request, data, repeat = 1 } = JSON.parse(line);
    const bytes = Buffer.from(data ?? "", "base64");
    let answer, ns = Infinity;
    for (let i = 0; i < repeat; i++) {
      const began = process.cpuUsage();
      [answer] = await sealgate(JSON.stringify(request), bytes);
      const { user, system } = process.cpuUsage(began);
      ns = Math.min(ns, 1000 * (user + system));
    }
    output += `{"answer":${answer},"ns":${ns}}\n`;
  }
  process.stdout.write(output, () => process.exit());
})();
