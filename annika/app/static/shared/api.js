// Requests to the server.

const UNREACHABLE =
  "The workbench does not answer. Start it again with “annika app”, and open the address that it prints. " +
  "Runs and saved verdicts are kept.";

/** The server's refusal, with a message for the user. */
export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {string} route @param {Record<string, string>} query */
export const address = (route, query = {}) => `/api/${route}?${new URLSearchParams(query)}`;

/** @param {string} route @param {Record<string, string>} query */
export const get = (route, query = {}) => request(address(route, query), {});

/** @param {string} route @param {unknown} body @param {Record<string, string>} query */
export const post = (route, body, query = {}) =>
  request(address(route, query), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });

/** @param {string} url @param {RequestInit} options @returns {Promise<any>} */
async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Refusal(UNREACHABLE, 0);
  });
  const isJson = response.headers.get("Content-Type") === "application/json";
  const answer = await (isJson ? response.json() : response.text());
  if (response.ok) return answer;
  const detail = answer.detail ?? answer;
  const message = Array.isArray(detail)
    ? detail.map((one) => `${one.loc.at(-1)}: ${one.msg}`).join(" ")
    : detail;
  throw new Refusal(message, response.status);
}
