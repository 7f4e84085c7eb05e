// Reads images with zxing-wasm for the benchmark in main.go.
//
// Standard input carries, for each image, its width and height as little-endian
// 32-bit numbers and then a byte a pixel. Each is answered with one line of JSON.

import { readFileSync, readSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { prepareZXingModule, readBarcodes } from "zxing-wasm/reader";

const wasmPath = createRequire(import.meta.url).resolve("zxing-wasm/reader/zxing_reader.wasm");
const zxing = await prepareZXingModule({
  overrides: { wasmBinary: new Uint8Array(readFileSync(wasmPath)).buffer },
  fireImmediately: true,
});

// Only the C++ call is timed. The wrapper around it converts RGBA to grey, which we need not do.
let micros = 0;
const readPixmap = zxing.readBarcodesFromPixmap;
zxing.readBarcodesFromPixmap = (...args) => {
  const before = process.cpuUsage();
  const results = readPixmap(...args);
  const { user, system } = process.cpuUsage(before);
  micros = user + system;
  return results;
};

/**
 * @param {number} size
 * @returns {Buffer | undefined} the next bytes of standard input, or nothing at its end
 */
function receive(size) {
  const buffer = Buffer.alloc(size);
  for (let filled = 0; filled < size; ) {
    const count = readSync(0, buffer, filled, size - filled, null);
    if (count === 0) return undefined;
    filled += count;
  }
  return buffer;
}

for (let header; (header = receive(8)); ) {
  const width = header.readUInt32LE(0);
  const height = header.readUInt32LE(4);
  const grey = receive(width * height);
  if (!grey) break;
  const data = new Uint8ClampedArray(4 * grey.length);
  const pixels = new Uint32Array(data.buffer);
  for (let i = 0; i < grey.length; i++) pixels[i] = 0xff000000 | (grey[i] * 0x010101);
  const results = await readBarcodes(
    { data, width, height, colorSpace: "srgb" },
    { formats: ["QRCode", "Aztec", "DataMatrix", "PDF417"], tryHarder: true, maxNumberOfSymbols: 1, textMode: "Plain" },
  );
  writeSync(1, JSON.stringify({ texts: results.map((result) => result.text), micros }) + "\n");
}
