// Who is signed in.

import { PATIENT_TIMEOUT_MS, read, storedToken, storeToken } from "./api.js";
import { byId } from "./dom.js";
import { textField } from "./fields.js";
import { ask } from "./form.js";

const TOKEN = /^[ -~]+$/; // What an HTTP header can carry.

let user = null;

function setUser(identity, token) {
  user = identity;
  storeToken(token);
  byId("user").textContent = user ? user.name + (user.role === "viewer" ? " (viewer)" : "") : "";
  byId("sign-in").textContent = user ? "Sign out" : "Sign in";
}

export const signOut = () => setUser(null, null);

/** Name the holder of a token that was kept over a reload, or came in the address. */
export async function identify() {
  const token = storedToken();
  if (!token || user) return;
  const identity = await read("whoami");
  // Someone may have signed in while the answer was on its way.
  if (token === storedToken()) setUser(identity, token);
}

/** Run `action` now, or after an operator has signed in. */
export function asOperator(action) {
  if (user?.role === "operator") action();
  else signIn(user ? `${user.name} is a viewer: sign in as an operator` : "Sign in to give commands", action);
}

function signIn(title, then) {
  ask({
    title,
    verb: "Sign in",
    fields: [textField("token", "Token", { type: "password", required: true })],
    async submit({ token }) {
      if (!TOKEN.test(token ?? "")) throw new Error("Not signed in: a token has only ASCII characters");
      const identity = await read("whoami", { token, timeoutMs: PATIENT_TIMEOUT_MS }).catch((error) => {
        throw new Error(`Not signed in: ${error.message}`);
      });
      setUser(identity, token);
      if (then) asOperator(then);
    },
  });
}

/** The demo prints an address that ends in #token=…, which browsers send to no server. */
function takeTokenFromAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const token = address.get("token");
  if (token === null) return;
  setUser(null, TOKEN.test(token) ? token : null);
  address.delete("token");
  history.replaceState(null, "", location.pathname + (address.size ? `#${address}` : ""));
}

export function startSession() {
  takeTokenFromAddress();
  addEventListener("hashchange", takeTokenFromAddress);
  byId("sign-in").addEventListener("click", () => (user ? signOut() : signIn("Sign in")));
}
