/** The dialog that says why the service cannot be used, and the button that signs out. */

import { find } from "../dom.js";
import { credential } from "../network/credential.js";

const WORDS = {
  token: ["Sign in", "This service needs an access token. Ask its operator for one."],
  refused: ["Sign in", "That token was refused, or has expired. Enter another."],
  link: [
    "This link no longer works",
    "It has expired, or is not valid here. Open the study again from where you got the link.",
  ],
  session: ["Your session has ended", "Reload the page to sign in again."],
};

/** @param {() => void} changed Is called when what is on the screen belongs to an earlier credential. */
export function bindSignIn(changed) {
  const dialog = find("#sign-in", HTMLDialogElement);
  const input = find("#token", HTMLInputElement);
  /** @param {string} id */
  const part = (id) => find(`#${id}`, HTMLElement);

  function show() {
    const { need, token } = credential;
    part("sign-out").hidden = !token;
    if (!need) {
      input.value = "";
      return dialog.close();
    }
    const [title, text] = WORDS[need === "token" && token ? "refused" : need];
    part("sign-in-title").textContent = title;
    part("sign-in-text").textContent = text;
    input.hidden = part("sign-in-continue").hidden = need !== "token";
    part("sign-in-reload").hidden = need !== "session";
    part("sign-in-leave").hidden = !token;
    if (!dialog.open) dialog.showModal();
  }

  function signOut() {
    credential.signOut();
    changed();
  }

  dialog.onsubmit = (event) => {
    event.preventDefault();
    if (credential.signIn(input.value.trim())) changed();
  };
  // Requests wait for a token or a link, so only the notice of an ended session can be dismissed.
  // A browser lets a page refuse only the first Escape.
  dialog.oncancel = (event) => {
    if (credential.need !== "session") event.preventDefault();
  };
  dialog.onclose = () => credential.need !== "session" && show();
  part("sign-out").onclick = part("sign-in-leave").onclick = signOut;
  part("sign-in-reload").onclick = () => location.reload();
  // Back can revive this page, pictures and all, after a later page of the tab has signed out.
  addEventListener("pageshow", (event) => event.persisted && credential.restore() && changed());
  credential.addEventListener("change", show);
  show();
}
