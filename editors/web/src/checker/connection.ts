// The worker and its queue of requests. Replacing the worker is the only way to stop it.

import type { Answer, Arguments, Cause, Kind, Range, Reply } from "./protocol";

/** The checker has declined, for the reason in the message. */
export class Refusal extends Error {}

/** The request will not be answered, or its answer is of no use any more. */
export class Interruption extends Error {}

interface Pending {
  resolve(answer: unknown): void;
  reject(error: Error): void;
  blame(cause: Cause): void;
}

export class Connection {
  private worker: Worker;
  private queue: Pending[] = [];
  private busySince = 0;
  /** Hears which declaration a `step` has gone on to. */
  onProgress: (range: Range) => void = () => undefined;

  /** `onRestart` hears that the checker has lost its text. */
  constructor(
    private readonly module: WebAssembly.Module,
    private readonly onRestart: () => void,
  ) {
    this.worker = this.start();
  }

  /** `blame` is called if the worker ends while it works on this very request. */
  ask<K extends Kind>(kind: K, args: Arguments<K>, blame: (cause: Cause) => void): Promise<Answer<K>> {
    if (!this.isBusy) this.busySince = performance.now();
    this.worker.postMessage({ ...args, kind });
    return new Promise((resolve, reject) => this.queue.push({ resolve, reject, blame }));
  }

  get isBusy(): boolean {
    return this.queue.length > 0;
  }

  /** The milliseconds that the request at hand has taken. */
  get busyFor(): number {
    return this.isBusy ? performance.now() - this.busySince : 0;
  }

  restart(cause?: Cause): void {
    const lost = this.queue.splice(0);
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
    if (cause) lost[0]?.blame(cause);
    for (const request of lost) request.reject(new Interruption());
    this.worker = this.start();
    this.onRestart();
  }

  private start(): Worker {
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.receive(data);
    // A worker that did not load is left until it is needed, or else it would be fetched without end.
    worker.onerror = () => {
      if (this.isBusy) this.restart("trap");
    };
    worker.postMessage(this.module);
    return worker;
  }

  private receive(reply: Reply): void {
    if ("cause" in reply) return this.restart(reply.cause);
    this.busySince = performance.now();
    if ("progress" in reply) return this.onProgress(reply.progress);
    const request = this.queue.shift();
    if ("answer" in reply) request?.resolve(reply.answer);
    else request?.reject(new Refusal(reply.refusal));
  }
}
