// The controller's REST API. The token stays in this tab, and goes when the tab closes.

const READ_TIMEOUT_MS = 2000;
export const PATIENT_TIMEOUT_MS = 15000;

/** `status` is the HTTP status, or 0 when nothing answered. */
export class ApiError extends Error {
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

export async function send(method, path, body) {
  // A DELETE has no body, so its reason goes in the query.
  const query = method === "DELETE" && body.reason ? `?${new URLSearchParams(body)}` : "";
  const options = {
    body: method === "DELETE" ? undefined : JSON.stringify(body),
    timeoutMs: PATIENT_TIMEOUT_MS,
  };
  try {
    return await request(method, path + query, options);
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
