// The issuer's routes.

/**
 * @typedef {{name: string, disease: string, doses: number}} Product
 * @typedef {{operator: string, issuer: string, consent: string, products: Product[]}} Session
 * @typedef {{result: string, message: string}} Verdict
 * @typedef {{verdict: Verdict, expires: string}} Checked
 * @typedef {{id: string, series: string[], split: string, object: object, object_id: string, whole?: string}} Issued
 */

/** Refusal is an answer other than success. Its status is 0 if none came. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   * @param {Record<string, string>} fields
   */
  constructor(status, message, fields = {}) {
    super(message);
    this.status = status;
    this.fields = fields;
  }
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  let response, answer;
  try {
    const headers = { "Content-Type": "application/json" };
    response = await fetch(path, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(20000) });
    answer = await response.json();
  } catch {
    throw new Refusal(0, "The server does not answer. Check the connection, then try again.");
  }
  if (!response.ok) throw new Refusal(response.status, answer.error, answer.fields);
  return answer;
}
