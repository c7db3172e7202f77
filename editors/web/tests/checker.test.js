// The checker with 32-bit pointers, and unwinding by WebAssembly's exceptions, against the native tests' verdicts.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { instantiate } from "../src/checker/instance";
import { ROOT } from "./support";

const HEADER = "\n(*) --- ";
/** An unoptimised checker would take minutes for all of this. */
const IS_QUICK = "ORCA_QUICK" in process.env;
const module = await WebAssembly.compile(readFileSync(new URL("../dist/orca.wasm", import.meta.url)));

function programsIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => /\.(orca|md)$/.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

async function checker(files) {
  const respond = await instantiate(module);
  const ask = (kind, args) => {
    const response = respond({ kind, ...args });
    assert.ok("answer" in response, response.refusal);
    return response.answer;
  };
  ask("library", { files });
  const check = (text) => {
    ask("open", { text, markdown: false });
    while (ask("step"));
    return ask("report");
  };
  return { ask, check };
}

/** A hole is a goal here, and no problem. */
function holds(claim, { problems, goals }) {
  const [verdict, kinds = ""] = claim.split(" ");
  const errors = problems.filter(({ severity }) => severity === "error");
  const fits = (found) => kinds.split("|").includes(found?.code.split("::")[1]);
  const hasHole = goals.length > 0 && kinds.includes("hole");
  return {
    accept: errors.length === 0,
    total: errors.length === 0 && goals.length === 0,
    partial: errors.length === 0 && (hasHole || problems.some(fits)),
    reject: hasHole || fits(errors[0]),
  }[verdict];
}

test("every conformance case gets its verdict, but for a few that meet a limit", async (t) => {
  const [folder, faults, limited] = [join(ROOT, "tests/conformance"), [], []];
  let cases = 0;
  for (const [name, whole] of Object.entries(programsIn(folder))) {
    if (IS_QUICK && !/^(core|modules|notation)/.test(name)) continue;
    const [prelude, ...sections] = `\n${whole}`.split(HEADER);
    const fresh = () => checker(programsIn(dirname(join(folder, name))));
    let { check } = await fresh();
    for (const section of sections) {
      const title = `${name}: ${section.split("\n", 1)}`;
      cases++;
      try {
        const report = check(`${prelude}${HEADER}${section}\n`);
        if (holds(section.split(":", 1)[0], report)) continue;
        const first = report.problems.find(({ severity }) => severity === "error");
        (first?.code.startsWith("orca::limit") ? limited : faults).push(`${title}: ${first?.message}`);
      } catch (error) {
        (error instanceof RangeError ? limited : faults).push(`${title}: ${error}`);
        ({ check } = await fresh());
      }
    }
  }
  limited.forEach((title) => t.diagnostic(title));
  assert.deepEqual(faults, []);
  assert.ok(cases > 30 && limited.length < cases / 25, `${limited.length} of ${cases} cases met a limit`);
});

test("commands print what they print natively", async () => {
  let commands = 0;
  for (const name of ["arithmetic", "notation", "observation", "printing"]) {
    const [text, expected] = ["orca", "expected"].map((it) =>
      readFileSync(`${ROOT}/tests/programs/${name}.${it}`, "utf8"),
    );
    const { ask, check } = await checker({});
    let from = 0;
    for (const { place } of check(text).commands) {
      const output = ask("run", { place }).text;
      const found = expected.indexOf(`${output}\n`, from);
      assert.ok(found >= 0, `${name}: ${output}`);
      from = found + output.length;
      commands++;
    }
  }
  assert.ok(commands > 25, `only ${commands} commands were found`);
});

test("the collector keeps what a long evaluation needs", async () => {
  const { ask, check } = await checker({});
  const { problems, commands } = check(`import std/nat
spec tm where | app : tm ->> tm ->> tm | lam : (tm ->> tm) ->> tm
def grow {g : ctx tm} : nat -> (g |- tm) -> (g |- tm) where
| zero m => m
| (suc n) m => app (lam (\\x. grow n (app m x))) (grow n m)
def size {g : ctx tm} : (g |- tm) -> nat where
| (app m n) => suc (size m + size n)
| (lam (\\x. m)) => suc (size m)
| (<: v) => 1
#eval size (grow 12 (lam (\\x. x)))`);
  assert.deepEqual(problems, []);
  const size = (n, m) => (n === 0 ? m : 2 + size(n - 1, m + 2) + size(n - 1, m));
  assert.equal(ask("run", { place: commands[0].place }).text, String(size(12, 2)));
});

test("the memory limit ends a value that is too large, and the next command runs", { skip: IS_QUICK }, async () => {
  const { ask, check } = await checker({});
  const { commands } = check(`import std/nat
data tree where | leaf : tree | node : tree -> tree -> tree
def full : nat -> tree where | zero => leaf | (suc n) => node (full n) (full n)
#eval full 40
#eval 1 + 1`);
  assert.match(commands.map(({ place }) => ask("run", { place }).text).join("\n"), /256 MB.*\n2$/);
});
