// Measures the download, and the time from an edit of bool-to-sum.orca until its diagnostics are in the page.

import { readdirSync, readFileSync, statSync } from "node:fs";
import type { Page } from "playwright-core";
import { launch } from "./browser";
import { serve } from "./server";

const EDITS = 40;
const SETTLED = "#panel[aria-busy=false]";

/** Presses a key, and gives the milliseconds from its event to the end of the first frame with the new diagnostics. */
async function timeKey(page: Page, key: string, status: RegExp): Promise<number> {
  const timer = await page.evaluateHandle<{ time: Promise<number> }>(`({ time: new Promise((resolve) => {
    addEventListener("keydown", ({ timeStamp }) => {
      const observer = new MutationObserver(() => {
        if (!document.querySelector("${SETTLED}")) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
      });
      observer.observe(document.querySelector("#panel"), { attributeFilter: ["aria-busy"] });
    }, { once: true, capture: true });
  }) })`);
  await page.keyboard.press(key);
  const time = await timer.evaluate((it) => it.time);
  const shown = (await page.textContent("#status:not(.working)")) ?? "";
  if (!status.test(shown)) throw new Error(`after ${key}, the status is: ${shown}`);
  await page.waitForTimeout(200);
  return time;
}

/** Spoils and mends the word at this end of the program, in turns. */
async function timeEdits(page: Page, end: "first" | "last"): Promise<string> {
  const lines = readFileSync("../../examples/bool-to-sum.orca", "utf8").split("\n");
  const keys =
    end === "first"
      ? ["ControlOrMeta+Home", ...lines.slice(0, lines.indexOf("| bool : s-tp")).map(() => "ArrowDown"), "End"]
      : ["ControlOrMeta+End", "ArrowLeft"];
  await page.focus(".cm-content");
  for (const key of keys) await page.keyboard.press(key);
  const times: number[] = [];
  while (times.length < EDITS) {
    times.push(await timeKey(page, "q", /error/), await timeKey(page, "Backspace", /Everything checks/));
  }
  times.sort((a, b) => a - b);
  return `median ${times[EDITS / 2]?.toFixed(0)} ms, worst ${times.at(-1)?.toFixed(0)} ms of ${EDITS}`;
}

function megabytes(isCompressed: boolean): string {
  const files = readdirSync("dist").filter((name) => name.endsWith(".gz") === isCompressed);
  return (files.reduce((sum, name) => sum + statSync(`dist/${name}`).size, 0) / 1e6).toFixed(2);
}

const [{ server, address }, browser] = await Promise.all([serve(0), launch()]);
try {
  const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
  await page.goto(address);
  await page.waitForSelector(SETTLED);
  await page.selectOption("#programs", { label: "bool-to-sum.orca" });
  await page.waitForSelector(SETTLED);
  console.log(`Chromium ${browser.version()}`);
  console.log(`an edit in the first declaration: ${await timeEdits(page, "first")}`);
  console.log(`an edit in the last declaration: ${await timeEdits(page, "last")}`);
  console.log(`all files: ${megabytes(true)} MB with gzip, ${megabytes(false)} MB without`);
} finally {
  await browser.close();
  server.close();
}
