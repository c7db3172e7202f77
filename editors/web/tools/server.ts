// Serves dist/ to this machine alone.

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import sirv from "sirv";

/** Port 0 is any that is free. */
export async function serve(port: number): Promise<{ server: Server; address: string }> {
  const files = sirv(fileURLToPath(new URL("../dist", import.meta.url)), { dev: true, etag: true, gzip: true });
  const server = createServer(files).listen(port, "127.0.0.1");
  await once(server, "listening");
  return { server, address: `http://127.0.0.1:${(server.address() as AddressInfo).port}/` };
}
