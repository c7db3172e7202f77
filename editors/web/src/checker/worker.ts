// The worker's first message is the compiled checker. It replies to each later one, in order.

import { instantiate, type Respond } from "./instance";
import type { Cause, Range, Reply, Request, Response } from "./protocol";

/** Milliseconds for which steps go on without a word from the page, which may be busy drawing. */
const SLICE = 50;

let instance: Promise<Respond> | undefined;

/** Engines differ in the class of this error, but not in its words. */
function causeOf(error: unknown): Cause {
  return /call stack|recursion/i.test(String(error)) ? "stack" : "trap";
}

function answer(respond: Respond, request: Request): Response {
  const end = performance.now() + SLICE;
  for (;;) {
    const response = respond(request);
    const next = request.kind === "step" && "answer" in response ? (response.answer as Range | null) : null;
    if (!next || next.from >= (request.until ?? 0) || performance.now() > end) return response;
    self.postMessage({ progress: next } satisfies Reply);
  }
}

self.onmessage = ({ data }: MessageEvent<WebAssembly.Module | Request>) => {
  if (!instance) {
    instance = instantiate(data);
    return;
  }
  const reply = instance.then((respond) => answer(respond, data as Request));
  // The requests that are already queued must not reach an instance that has failed.
  const used = instance;
  instance = reply.then(() => used);
  instance.catch(() => undefined);
  reply.then(
    (response) => self.postMessage(response),
    (error: unknown) => self.postMessage({ cause: causeOf(error) }),
  );
};
