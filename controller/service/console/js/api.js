// The controller's REST API. The token stays in this tab, and goes when the tab closes.

const READ_TIMEOUT_MS = 2000;
export const PATIENT_TIMEOUT_MS = 15000;

/** `status` is the HTTP status, or 0 when nothing answered. */
class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const storedToken = () => sessionStorage.getItem("token");

export function storeToken(token) {
  if (token) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
}

export const read = (path, options) => request("GET", path, { timeoutMs: READ_TIMEOUT_MS, ...options });

/** `path` with those of `values` that are set. */
export function withQuery(path, values) {
  const query = String(new URLSearchParams(Object.entries(values).filter(([, value]) => value)));
  return query ? `${path}?${query}` : path;
}

/** Reads from the disk for one panel. An answer that a later question has overtaken is dropped. */
export function createReader(onAnswer, onError) {
  let [asked, waiting] = [0, 0];
  async function ask(path, ...extras) {
    const mine = ++asked;
    waiting += 1;
    try {
      const answer = await read(path, { timeoutMs: PATIENT_TIMEOUT_MS });
      if (mine === asked) onAnswer(answer, ...extras);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (mine === asked) onError(error);
    } finally {
      waiting -= 1;
    }
  }
  return { ask, askIfIdle: (...question) => waiting || ask(...question) };
}

/** Save an export. A plain link would not carry the token. */
export async function download(path, name) {
  const href = URL.createObjectURL(await read(path, { as: "blob", timeoutMs: 20 * PATIENT_TIMEOUT_MS }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENT_TIMEOUT_MS);
}

/** `body` is an object, or the bytes of a file. */
export async function send(method, path, body) {
  const timeoutMs = PATIENT_TIMEOUT_MS;
  try {
    // A DELETE has no body, so its values go in the query.
    if (method === "DELETE") return await request(method, withQuery(path, body), { timeoutMs });
    const bytes = body instanceof ArrayBuffer ? body : JSON.stringify(body);
    return await request(method, path, { body: bytes, timeoutMs });
  } catch (error) {
    if (error.status) throw new ApiError(error.status, `Refused: ${error.message}`);
    throw new ApiError(0, "No answer. The command may or may not have been taken: look in the journal.");
  }
}

async function request(method, path, { body, timeoutMs, token = storedToken(), as = "json" }) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  let response;
  try {
    // A relative address keeps working behind a proxy that adds a prefix.
    response = await fetch(`api/v1/${path}`, {
      method,
      headers,
      body,
      signal: AbortSignal.timeout(timeoutMs),
    });
    if (response.ok) return await response[as]();
  } catch {
    throw new ApiError(0, "the controller does not answer");
  }
  const problem = await response.json().catch(() => null);
  throw new ApiError(response.status, problem?.detail ?? `the answer was HTTP ${response.status}`);
}
