/** The page's credential. It is kept for this tab only, and is never sent in a URL. */

/**
 * What the reader must bring before requests can go on: a token, a new link, or a new session with
 * the proxy in front of the service.
 * @typedef {"" | "token" | "link" | "session"} Need
 */

/** The requests that were made for one reader. They all end when the credential changes. */
class Requests extends AbortController {
  /** Whether any was answered, so that the screen may hold patient data. */
  served = false;
}

class Credential extends EventTarget {
  token = "";
  fromLink = false;
  /** @type {Need} */
  need = "";
  requests = new Requests();

  /** @param {Need} need */
  ask(need) {
    this.need = need;
    this.dispatchEvent(new Event("change"));
  }

  /**
   * Takes a typed token. If nothing was served yet, the requests that wait go on with it, so that
   * the study in the address opens after the sign-in, and after a mistyped token.
   * @param {string} token
   * @returns {boolean} Whether the screen must be cleared.
   */
  signIn(token) {
    const another = this.requests.served && token !== this.token;
    this.#keep(token, false, another);
    return another;
  }

  signOut() {
    this.#keep("", false, true);
  }

  /** @param {string} token */
  takeFromLink(token) {
    if (token !== this.token) this.#keep(token, true, true);
  }

  /** Reads what the tab has stored, which another page of the tab may have changed. */
  restore() {
    const [token, link] = storageKeys().map((key) => sessionStorage.getItem(key) ?? "");
    const another = token !== this.token;
    if (another) this.#keep(token, Boolean(link), true);
    return another;
  }

  /** @type {(token: string, fromLink: boolean, endRequests: boolean) => void} */
  #keep(token, fromLink, endRequests) {
    const [tokenKey, linkKey] = storageKeys();
    for (const key of [tokenKey, linkKey]) sessionStorage.removeItem(key);
    if (token) sessionStorage.setItem(tokenKey, token);
    if (fromLink) sessionStorage.setItem(linkKey, "true");
    [this.token, this.fromLink] = [token, fromLink];
    if (endRequests) {
      this.requests.abort();
      this.requests = new Requests();
    }
    this.ask("");
  }
}

const storageKeys = () => ["token", "link"].map((name) => `sinclair-${name} ${location.pathname}`);

export const credential = new Credential();

/**
 * A portal may hand a token over in the fragment, which no server sees. Without one, the tab's
 * earlier token holds. Call this before the first request, and whenever the fragment changes.
 * @returns {boolean} Whether the credential changed.
 */
export function takeTokenFromLink() {
  const [before, fragment] = [credential.token, new URLSearchParams(location.hash.slice(1))];
  // A header cannot carry other characters. The service then refuses the spoilt token.
  const token = (fragment.get("access_token") ?? "").trim().replace(/[^ -~]/g, "?");
  if (token) {
    credential.takeFromLink(token);
    fragment.delete("access_token");
    history.replaceState(history.state, "", `#${fragment}`);
  } else credential.restore();
  return credential.token !== before;
}
