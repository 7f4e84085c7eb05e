// Compiles Registry.sol into Registry.hex, or with --print to standard output.
import {readFileSync, writeFileSync} from "node:fs";
import solc from "solc";

const source = "Registry.sol";
const output = JSON.parse(solc.compile(JSON.stringify({
  language: "Solidity",
  sources: {[source]: {content: readFileSync(new URL(source, import.meta.url), "utf8")}},
  settings: {
    evmVersion: "byzantium", // the last fork in Red T's genesis
    optimizer: {enabled: true, runs: 200},
    metadata: {appendCBOR: false}, // so that a comment or a line ending changes no byte
    outputSelection: {[source]: {Registry: ["evm.bytecode.object"]}},
  },
})));

const errors = (output.errors ?? []).filter((error) => error.severity === "error");
if (errors.length > 0) {
  console.error(errors.map((error) => error.formattedMessage).join("\n"));
  process.exit(1);
}
const code = output.contracts[source].Registry.evm.bytecode.object + "\n";
if (process.argv.includes("--print")) {
  process.stdout.write(code);
} else {
  writeFileSync(new URL("Registry.hex", import.meta.url), code);
}
