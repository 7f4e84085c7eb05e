// The wallet's backup: its codes under AES-256-GCM, with a key from a password by PBKDF2-SHA-256.

import { fromBase64, toBase64 } from "./base64.js";

const FORMAT = "safeisland-wallet-backup";
const ITERATIONS = 600_000;
/** A file cannot make the phone work for longer than this takes. */
const MAX_ITERATIONS = 10_000_000;
const MAX_BYTES = 32 << 20;

/**
 * @param {string} password It is normalised, since keyboards write an accent in different ways.
 * @param {Uint8Array<ArrayBuffer>} salt
 * @param {number} iterations
 */
async function deriveKey(password, salt, iterations) {
  if (!crypto.subtle) throw new Error("a backup needs the app to be opened over https");
  const secret = await crypto.subtle.importKey("raw", new TextEncoder().encode(password.normalize("NFKC")), "PBKDF2", false, ["deriveKey"]);
  return crypto.subtle.deriveKey({ name: "PBKDF2", hash: "SHA-256", salt, iterations }, secret, { name: "AES-GCM", length: 256 }, false, ["encrypt", "decrypt"]);
}

/**
 * @param {string[]} codes In base64.
 * @param {string} password
 */
export async function encrypt(codes, password) {
  const salt = crypto.getRandomValues(new Uint8Array(16));
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const key = await deriveKey(password, salt, ITERATIONS);
  const data = new Uint8Array(await crypto.subtle.encrypt({ name: "AES-GCM", iv }, key, new TextEncoder().encode(JSON.stringify({ codes }))));
  const file = { format: FORMAT, version: 1, iterations: ITERATIONS, salt: toBase64(salt), iv: toBase64(iv), data: toBase64(data) };
  return new Blob([JSON.stringify(file)], { type: "application/json" });
}

/** @param {Blob} file */
async function parse(file) {
  try {
    const start = new DataView(await file.slice(0, 2).arrayBuffer()).getUint16(0);
    const encoding = { 0xfffe: "utf-16le", 0xfeff: "utf-16be" }[start] ?? "utf-8";
    const { format, version, iterations, salt, iv, data } = JSON.parse(new TextDecoder(encoding).decode(await file.slice(0, MAX_BYTES).arrayBuffer()));
    if (format === FORMAT && version !== 1) return "this backup is from a newer version; update the app";
    if (format === FORMAT && Number.isInteger(iterations) && iterations > 0 && iterations <= MAX_ITERATIONS) {
      return { iterations, salt: fromBase64(salt), iv: fromBase64(iv), data: fromBase64(data) };
    }
  } catch {
    // The message below covers it.
  }
  return "this file is not a wallet’s backup, or it is incomplete";
}

/**
 * @param {Blob} file
 * @param {string} password
 * @returns {Promise<string[]>} the codes, in base64
 */
export async function decrypt(file, password) {
  const backup = await parse(file);
  if (typeof backup === "string") throw new Error(backup);
  const key = await deriveKey(password, backup.salt, backup.iterations);
  const plain = await crypto.subtle.decrypt({ name: "AES-GCM", iv: backup.iv }, key, backup.data).catch(() => {
    throw new Error("the password is wrong, or the file was changed");
  });
  return JSON.parse(new TextDecoder().decode(plain)).codes;
}
