// The site of `orca doc`, opened from the disk. ORCA says where the binary is.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { profiles, ROOT } from "./support";

const RECORDS = `import std/nat
record point where
& across : nat
& up : nat
def origin : point = record {across = 0, up = 0}
def flip (p : point) : point where
| & across => p.up
| & up => p.across
def height : point -> nat where
| record {up = h} => h
`;

const profile = profiles();
const folder = mkdtempSync(join(tmpdir(), "orca-site-"));
after(() => rmSync(folder, { recursive: true }));

function write(site, ...paths) {
  const orca = process.env.ORCA ?? join(ROOT, "target/debug/orca");
  execFileSync(orca, ["doc", ...paths, "--out", join(folder, site)], { cwd: ROOT, stdio: "pipe" });
}

function pages(site) {
  const names = readdirSync(join(folder, site)).filter((name) => name.endsWith(".html"));
  return names.map((name) => pathToFileURL(join(folder, site, name)).href);
}

before(() => {
  write("examples", "examples", "docs/tutorial.md");
  writeFileSync(join(folder, "points.orca"), RECORDS);
  writeFileSync(join(folder, "user.orca"), "import std/nat\nimport points\ndef level (p : point) : nat = p.up\n");
  write("records", join(folder, "user.orca"));
});

test("every link and every search result leads to a page and an anchor, and all that is loaded is on the disk", async (t) => {
  const page = await (await profile(t)).newPage();
  const [places, links, faults] = [new Set(), new Set(), []];
  page.on("request", (request) => request.url().startsWith("file:") || faults.push(request.url()));
  page.on("requestfailed", (request) => faults.push(request.url()));
  for (const address of pages("examples")) {
    await page.goto(address);
    const [ids, found] = await page.evaluate(`[
      Array.from(document.querySelectorAll("[id]"), (it) => it.id),
      [...new Set([...Array.from(document.links, (it) => it.href), ...ORCA_NAMES.map((it) => new URL(it[3], location).href)])],
    ]`);
    [address, ...ids.map((id) => `${address}#${id}`)].forEach((place) => places.add(place));
    found.filter((link) => link.startsWith("file:")).forEach((link) => links.add(link));
  }
  const decoded = (link) => link.replace(/#.*/, decodeURIComponent);
  assert.deepEqual([...faults, ...[...links].filter((link) => !places.has(link) && !places.has(decoded(link)))], []);
  assert.ok(links.size > 1000, `only ${links.size} links were found`);
});

test("the search box leads to a name, which shows its type on hover", async (t) => {
  const page = await (await profile(t)).newPage();
  await page.goto(pages("examples").find((address) => address.endsWith("/index.html")));
  await page.keyboard.type("/tran-tp");
  await page.keyboard.press("Enter");
  await page.waitForURL(/bool-to-sum.*#/);
  assert.equal(await page.textContent(":target"), "tran-tp");
  await page
    .locator(".source a", { hasText: /^tran-tp$/ })
    .first()
    .hover();
  assert.match(await page.textContent(".tip"), /^tran-tp : .*s-tp.*t-tp/);
});

test("each use of a field links to its declaration, also from another file", async (t) => {
  const page = await (await profile(t)).newPage();
  const [points, user] = ["points", "user"].map((name) => pages("records").find((it) => it.includes(`/${name}.`)));
  const targets = (field) =>
    page.locator(".source a", { hasText: new RegExp(`^${field}$`) }).evaluateAll((all) => all.map((it) => it.href));
  await page.goto(points);
  const declared = {};
  for (const field of ["across", "up"]) {
    declared[field] = `${points}#${await page.locator(".source a", { hasText: field }).first().getAttribute("id")}`;
    assert.deepEqual(
      await targets(field),
      RECORDS.match(new RegExp(`\\b${field}\\b`, "g")).map(() => declared[field]),
    );
  }
  await page.goto(user);
  await page.locator(".source a", { hasText: /^up$/ }).click();
  await page.waitForURL(declared.up);
  assert.equal(await page.textContent(":target"), "up");
});
