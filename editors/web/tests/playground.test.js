import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { serve } from "../tools/server";
import { assertAccessible, profiles, ROOT } from "./support";

const profile = profiles();
let server, address;
before(async () => ({ server, address } = await serve(0)));
after(() => server.close());

const NAT = "import std/nat\nimport std/eq\n";
/** It is total, so no fuel ends it, and it runs for hours in little memory. */
const SPIN = `${NAT}def spin : nat -> nat where | zero => 0 | (suc n) => spin n\n`;

const settled = (page) => page.waitForSelector("#panel[aria-busy=false]", { state: "attached" });
const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

async function status(page) {
  await settled(page);
  await page.waitForSelector("#status:not(.working)");
  return page.textContent("#status");
}

/** The editor draws only the lines in view, which is all of a short text. */
async function text(page) {
  return (await page.locator(".cm-line:not(:has(.cm-placeholder))").allTextContents()).join("\n");
}

async function open(context, link = address) {
  const page = await context.newPage();
  await page.goto(link);
  await settled(page);
  return page;
}

async function write(page, program) {
  await page.focus(".cm-content");
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(program);
}

async function withProgram(t, program, makeProfile = profile) {
  const page = await open(await makeProfile(t));
  await write(page, program);
  return page;
}

/** Loading the checker takes most of a test's time, and editing and saving must work without it. */
async function withoutChecker(t) {
  const context = await profile(t);
  await context.route("**/orca.wasm", (route) => route.fulfill({ status: 404 }));
  return context;
}

async function share(page) {
  await press(page, "Share");
  await page.waitForSelector("#sharing[open]");
  const link = await page.inputValue("#link");
  await press(page, "Done");
  return link;
}

const own = (page) => page.locator("optgroup[label='Your programs'] option").allTextContents();

test("the tutorial and every example check, and their commands run", async (t) => {
  const page = await open(await profile(t));
  for (const name of ["tutorial.md", ...readdirSync(`${ROOT}/examples`).filter((it) => it.endsWith(".orca"))]) {
    await page.selectOption("#programs", { label: name });
    assert.equal(await status(page), "Everything checks", name);
    await page.waitForSelector("#output .due", { state: "detached" });
    const source = readFileSync(`${ROOT}/${name.endsWith(".md") ? "docs" : "examples"}/${name}`, "utf8");
    assert.equal(await page.locator("#output pre").count(), source.match(/^#(eval|check|solve) /gm)?.length ?? 0, name);
  }
});

test("an error appears at its place and goes away with an edit", async (t) => {
  const page = await withProgram(t, `${NAT}(*) 𝔸 → \ud800\ndef one : nat = 1`);
  assert.equal(await status(page), "Everything checks");
  await page.keyboard.type(" + nil");
  assert.equal(await status(page), "1 error");
  assert.equal(await page.textContent(".cm-lintRange-error"), "nil");
  assert.match(await page.textContent("#problems li"), /^line 4error.*nil/);
  for (const key of ["Backspace", "Backspace", "Backspace", "2"]) await page.keyboard.press(key);
  assert.equal(await status(page), "Everything checks");
  assert.equal(await page.locator(".cm-lintRange").count(), 0);
});

test("the first page's hole is split and filled on a phone", async (t) => {
  const page = await open(await profile(t, { viewport: { width: 360, height: 700 }, hasTouch: true, isMobile: true }));
  await shows(page, "#goal", "eq (copy m) m");
  await press(page, "Split m");
  for (const left of ["3 open goals", "2 open goals", "1 open goal"]) {
    await shows(page, "#status", left);
    await press(page, "Search for a proof");
  }
  await shows(page, "#status", "Everything checks");
  assert.equal(await page.evaluate("document.documentElement.scrollWidth <= 360"), true);
});

test("a proof is made with the keys alone, and a wrong step is refused", async (t) => {
  const start = `${NAT}thm plus-zero : (n : nat) -> eq (n + 0) n where\n| n => ?`;
  const page = await withProgram(t, start);
  await shows(page, "#actions", "Split n");
  await page.fill("#expression", "zero");
  await page.keyboard.press("Enter");
  await page.waitForSelector("#refusal p");
  assert.equal(await text(page), start);
  for (const key of ["Escape", "ControlOrMeta+.", "Tab", "Enter"]) await page.keyboard.press(key);
  await shows(page, "#status", "2 open goals");
  await shows(page, "#goal", /^line 4goal eq/);
  await page.keyboard.press("F4");
  await shows(page, "#goal", "suc");
  await page.keyboard.press("ControlOrMeta+Enter");
  await shows(page, "#status", "1 open goal");
  assert.match(await text(page), /\| zero => \?\n\| \(suc n1\) => [^?]+$/);
  await page.fill("#expression", "refl");
  await page.keyboard.press("Enter");
  await shows(page, "#status", "Everything checks");
});

test("hover, the strip, completion and definitions know a name", async (t) => {
  const page = await withProgram(t, `${NAT}(*) Twice as much.\ndef double (n : nat) : nat = n + n\ndef four : nat = `);
  await page.keyboard.type("dou");
  await shows(page, ".cm-tooltip-autocomplete", "double");
  await page.keyboard.press("Tab");
  await page.keyboard.type(" 2");
  assert.equal(await status(page), "Everything checks");
  const use = page.locator(".cm-line .function", { hasText: "double" }).last();
  await use.hover();
  await shows(page, ".hover", /double : .*nat.*Twice as much/);
  await use.click();
  await shows(page, "#here", "double : ");
  await page.keyboard.press("ControlOrMeta+b");
  await shows(page, ".cm-activeLineGutter", "4");
});

test("symbols are typed by name or by a button, and an LF function is left alone", async (t) => {
  const page = await withProgram(t, "(*) ", withoutChecker);
  await page.keyboard.type("\\to \\Gamma \\pi. \\x x\\_1 \\vda");
  await shows(page, ".cm-tooltip-autocomplete", /^⊢\\vdash$/);
  await page.keyboard.press("Tab");
  await press(page, "λ");
  await page.keyboard.type("\\mu ");
  await page.keyboard.press("ControlOrMeta+z");
  assert.equal(await text(page), "(*) → Γ \\pi. \\x x₁ ⊢λ\\mu ");
});

test("a derivation is a proof tree, a judgement is rules, and text stays text", async (t) => {
  const page = await open(await profile(t));
  await page.waitForSelector("#output .tree .inference .inference");
  await shows(page, "#rules .judgement", "of-app");
  const markup = "<img src=x>";
  await write(
    page,
    `import std/string\nspec a&lt where | c : a&lt\nspec j : a&lt ->> * where | r"&gt : j c\n#eval (r"&gt : |- j c)\n` +
      `(*) ${markup}\ndef s : string = "${markup}"\n#eval s\ndef wrong : eq s = "${markup}"\ndef t : string = s`,
  );
  await shows(page, "#output .tree", 'r"&gt');
  await shows(page, "#output pre", markup);
  await shows(page, "#rules .grammar", "a&lt");
  await page.locator(".cm-line .function").last().hover();
  await shows(page, ".hover", markup);
  assert.equal(await page.locator("main img[src=x], aside img").count(), 0);
});

test("a command that runs long is stopped, and the others still run", async (t) => {
  const page = await withProgram(t, `${SPIN}#eval 1 + 1\n#eval spin 999999999999\n#eval 2 + 3`);
  await shows(page, "#status", "Running line 5");
  await press(page, "Stop");
  await shows(page, "#output li:nth-child(2)", "was stopped");
  await shows(page, "#output li:nth-child(3) pre", "5");
  assert.equal(await page.textContent("#output li:first-child pre"), "2");
  await press(page, "Try again");
  await shows(page, "#status", "Running line 5");
  // An edit does not wait for it.
  await write(page, `${SPIN}#eval spin 9`);
  await shows(page, "#output li:only-child pre", "0");
});

test("a check that runs long is stopped, and what is above it still works", async (t) => {
  const program = `${SPIN}def one : nat = ?\n#conv spin 999999999999 = 0\ndef later : nat = nothing`;
  const page = await withProgram(t, program);
  await shows(page, "#status", "Checking line 5");
  await press(page, "Stop");
  await shows(page, "#problems li:only-child", /line 5.*was stopped/);
  assert.equal(await text(page), program);
  await shows(page, "#actions", "Fill with zero");
});

test("long conversions of small terms fit the browser's stack", async (t) => {
  const page = await withProgram(
    t,
    `${SPIN}#conv 1000 × 1000 = 1000000\n#conv spin 100000 = 0\n#conv 100 × 100 = 10001`,
  );
  assert.equal(await status(page), "1 error");
  assert.match(await page.textContent("#problems li"), /^line 6(?!.*too deeply)/);
});

test("fuel ends a definition that does not end", async (t) => {
  const page = await withProgram(t, `${NAT}partial def loop (n : nat) : nat = loop n\n#eval loop 0\n#eval 1 + 1`);
  await shows(page, "#output li:nth-child(2) pre", "2");
  assert.match(await page.textContent("#output li"), /fuel/);
});

test("a trap restarts the worker, with the text kept", async (t) => {
  const deep = `${NAT}def before : nat = nothing\ndef deep : nat = ${"(".repeat(30_000)}0${")".repeat(30_000)}`;
  const page = await withProgram(t, deep);
  await shows(page, "#problems li:nth-child(2)", /line 4.*nested too deeply/);
  assert.equal(await status(page), "2 errors");
  await page.reload();
  assert.equal(await status(page), "2 errors");
  const download = page.waitForEvent("download");
  await press(page, "Download");
  assert.equal(readFileSync(await (await download).path(), "utf8"), deep);
  await write(page, `${NAT}#eval 1 + 1`);
  await shows(page, "#output pre", "2");
});

test("the text survives a reload, an example, and an edit of that example", async (t) => {
  const page = await withProgram(t, "(*) first", withoutChecker);
  await page.reload();
  await shows(page, ".cm-line", "first");
  await page.selectOption("#programs", { label: "welcome.orca" });
  await shows(page, ".cm-line", "Welcome");
  await write(page, "(*) second");
  assert.deepEqual(await own(page), ["my-welcome-2.orca", "my-welcome.orca"]);
  page.once("dialog", (dialog) => dialog.dismiss());
  await press(page, "Delete");
  assert.equal(await text(page), "(*) second");
  page.once("dialog", (dialog) => dialog.accept());
  await press(page, "Delete");
  assert.deepEqual(await own(page), ["my-welcome.orca"]);
  await page.selectOption("#programs", { label: "my-welcome.orca" });
  assert.equal(await text(page), "(*) first");
});

test("a link carries the program, and overwrites nothing", async (t) => {
  const sent = "(*) sent: ⊢ 𝔸 #&=%";
  const link = await share(await withProgram(t, sent, withoutChecker));
  const page = await withProgram(t, "(*) mine", withoutChecker);
  await page.goto(link);
  await shows(page, "#notice", "shared.orca");
  assert.equal(await text(page), sent);
  await write(page, "(*) changed");
  await page.reload();
  await shows(page, ".cm-line", "changed");
  for (let times = 0; times < 2; times++) await shows(await open(page.context(), link), ".cm-line", "sent");
  await page.goto(link.slice(0, -4));
  await shows(page, "#notice", "cut short");
  assert.equal(await text(page), "(*) changed");
  assert.deepEqual(await own(page), ["my-welcome.orca", "shared-2.orca", "shared.orca"]);
  await page.selectOption("#programs", { label: "my-welcome.orca" });
  assert.equal(await text(page), "(*) mine");
});

test("two tabs on one program both keep their text", async (t) => {
  const one = await withProgram(t, "(*) both", withoutChecker);
  const other = await open(one.context());
  await write(one, "(*) one");
  await other.waitForFunction(() => Object.values(localStorage).includes("(*) one"));
  await write(other, "(*) other");
  await shows(other, "#notice", "Another tab");
  for (const [page, kept] of [
    [one, "(*) one"],
    [other, "(*) other"],
  ]) {
    await page.reload();
    await settled(page);
    assert.equal(await text(page), kept);
  }
});

test("a full storage and a missing checker are told of, and the text stays", async (t) => {
  const context = await withoutChecker(t);
  await context.addInitScript("Storage.prototype.setItem = () => { throw new DOMException('full'); }");
  const page = await open(context);
  assert.match(await status(page), /could not be loaded.*404/);
  await write(page, "(*) unsaved");
  await shows(page, "#notice", "Download it");
  await page.selectOption("#programs", { label: "copy.orca" });
  await page.selectOption("#programs", { label: "my-welcome.orca" });
  assert.equal(await text(page), "(*) unsaved");
});

test("the page is accessible, light and dark, and asks nothing of another host", async (t) => {
  const [context, foreign] = [await profile(t), []];
  context.on("request", (request) => request.url().startsWith(address) || foreign.push(request.url()));
  const page = await open(context);
  await page.focus(".cm-content");
  await page.keyboard.insertText("def wrong : nothing = 0\n");
  for (const part of ["#problems li", "#rules .figure", "#output .tree"]) await page.waitForSelector(part);
  await assertAccessible(page);
  await page.emulateMedia({ colorScheme: "dark" });
  await page.setViewportSize({ width: 390, height: 900 });
  await assertAccessible(page);
  assert.deepEqual(
    foreign.filter((url) => !url.startsWith("data:")),
    [],
  );
});
