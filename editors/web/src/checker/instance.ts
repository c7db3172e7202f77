// One instance of the checker. After an exception its memory is in no known state, so it must not be used again.

import type { Request, Response } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  orca_buffer(length: number): number;
  orca_respond(): number;
}

export type Respond = (request: Request) => Response;

/** Half a surrogate pair has no UTF-8. Its replacement is as long, so no place moves. */
function wellFormed(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\ufffd") : value;
}

export async function instantiate(module: WebAssembly.Module): Promise<Respond> {
  const checker = (await WebAssembly.instantiate(module)).exports as unknown as Exports;
  const buffer = (length: number): Uint8Array => {
    // Getting the address may grow the memory, which replaces its buffer.
    const address = checker.orca_buffer(length) >>> 0;
    return new Uint8Array(checker.memory.buffer, address, length);
  };
  return (request) => {
    const bytes = new TextEncoder().encode(JSON.stringify(request, wellFormed));
    buffer(bytes.length).set(bytes);
    return JSON.parse(new TextDecoder().decode(buffer(checker.orca_respond()))) as Response;
  };
}
