import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before } from "node:test";
import { fileURLToPath } from "node:url";
import { launch } from "../tools/browser";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

/** Gives a way to make a browser profile, which fails its test on any error in a page and ends with it. */
export function profiles() {
  let browser;
  before(async () => (browser = await launch()));
  after(() => browser?.close());
  return async (test, options = {}) => {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
    const errors = [];
    context.setDefaultTimeout(120_000);
    context.on("weberror", (error) => errors.push(error.error().stack));
    test.after(async () => {
      await context.close();
      assert.deepEqual(errors, []);
    });
    return context;
  };
}

export async function assertAccessible(page) {
  await page.evaluate(readFileSync(new URL("../node_modules/axe-core/axe.min.js", import.meta.url), "utf8"));
  const { violations } = await page.evaluate("axe.run()");
  assert.deepEqual(
    violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`)),
    [],
  );
}
