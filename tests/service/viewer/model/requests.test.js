import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { setImmediate as settle } from "node:timers/promises";
import { request, untilReady } from "../../../../service/sinclair_service/viewer/network/api.js";
import { credential } from "../../../../service/sinclair_service/viewer/network/credential.js";

const problem = (status, headers) =>
  Response.json(
    { detail: "the cause" },
    { status, headers: { "Content-Type": "application/problem+json", ...headers } },
  );
const busy = (seconds = "0") => problem(503, { "Retry-After": seconds });
const ok = () => Response.json([]);

/** Gives the list that is filled with each request's Authorization header. */
function answer(...replies) {
  const sent = [];
  globalThis.fetch = async (_, { headers, signal }) => {
    signal.throwIfAborted();
    sent.push(headers.get("Authorization"));
    return replies.shift() ?? Promise.reject(new TypeError("Failed to fetch"));
  };
  return sent;
}

beforeEach(() => {
  globalThis.location = { pathname: "/" };
  globalThis.sessionStorage = { setItem() {}, removeItem() {} };
  credential.signOut();
});

test("a busy service is asked again three times, if it says when", async () => {
  answer(busy(), busy(), busy(), ok());
  assert.ok((await request("dicomweb/studies")).ok);
  for (const refusals of [[busy(), busy(), busy(), busy()], [problem(503)], [busy("3600")]]) {
    answer(...refusals, ok());
    await assert.rejects(request("dicomweb/studies"), { status: 503, message: "the cause" });
  }
});

test("the browser's cache is never used unchecked", async () => {
  globalThis.fetch = async (_, { cache }) => Response.json(cache);
  assert.equal(await (await request("dicomweb/studies")).json(), "no-cache");
});

test("a network failure has the status 0", async () => {
  answer();
  await assert.rejects(request("dicomweb/studies"), { status: 0, message: /network/ });
});

test("an abort ends a request that waits to retry, or for a sign-in", async () => {
  for (const refusal of [busy("1"), problem(401)]) {
    const [sent, controller] = [answer(refusal, ok()), new AbortController()];
    const waiting = request("dicomweb/studies", {}, controller);
    await settle();
    controller.abort();
    await assert.rejects(waiting, (error) => error === controller.signal.reason);
    assert.equal(sent.length, 1);
  }
});

test("what waited under a token that has served is dropped for another token", async () => {
  credential.signIn("first");
  const sent = answer(ok(), problem(401), ok());
  await request("dicomweb/studies");
  const waiting = request("dicomweb/studies");
  while (!credential.need) await settle();
  assert.equal(credential.signIn("second"), true);
  await assert.rejects(waiting, { name: "AbortError" });
  assert.deepEqual(sent, ["Bearer first", "Bearer first"]);
});

test("a reply that comes after a sign-out is dropped, unless it holds no patient data", async () => {
  answer(ok(), ok());
  const [studies, kernels] = [request("dicomweb/studies"), request("kernels")];
  credential.signOut();
  await assert.rejects(studies, { name: "AbortError" });
  assert.ok((await kernels).ok);
});

test("the page waits while an Ingress has no ready replica", async () => {
  const said = [];
  answer(new Response("no server", { status: 503 }), Response.json({ ready: true, demo: true }));
  assert.deepEqual(await untilReady((text) => said.push(text)), { demo: true });
  assert.match(said.join(), /^The service is not answering \(status 503\)\./);
});
