import { serve } from "./server";

// A browser keeps programs by port, so another is never taken unasked.
const port = process.env.PORT ?? "8000";
try {
  console.log(`The playground is at ${(await serve(Number(port))).address} (Ctrl-C ends it)`);
} catch (error) {
  console.error(`Cannot serve on port ${port}; PORT chooses another. ${String(error)}`);
  process.exitCode = 2;
}
