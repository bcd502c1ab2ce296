// Requests to the server. Every address is relative, and so carries the token.

import { byId } from "./dom.js";

export class Refused extends Error {
  /** @param {string} message @param {number} status 0 if there was no answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** A GET, or with a body a POST. @param {string} path @param {object} [body] @returns {Promise<any>} */
export async function call(path, body) {
  const sent = body instanceof FormData ? body : JSON.stringify(body);
  const response = await fetch(path, body ? { method: "POST", body: sent } : {}).catch(() => {
    throw new Refused("LIDAUS Flight does not answer. Look at its terminal.", 0);
  });
  if (response.ok) return response.json();
  const isJson = response.headers.get("Content-Type")?.includes("json");
  throw new Refused(isJson ? (await response.json()).error : await response.text(), response.status);
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** Show a message until it is dismissed or replaced. @param {string} text @param {"problem" | "news"} kind */
export function announce(text, kind) {
  byId("message").className = kind;
  byId("message-text").textContent = text;
  byId("message").hidden = !text;
}

/** Do something that the user asked for, and say why if it fails. @param {() => Promise<unknown>} work */
export async function attempt(work) {
  announce("", "news");
  await work().catch((error) => announce(messageOf(error), "problem"));
}
