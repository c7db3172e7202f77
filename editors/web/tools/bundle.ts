// Writes the page to dist/, beside the checker, with a compressed copy of each file.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import type { Example } from "../src/programs/examples";

/** Puts each paragraph on one line, since the editor wraps lines to its own width. */
function unwrapped(markdown: string): string {
  const parts = markdown.split(/(^```.*?^```$)/ms);
  return parts.map((part, place) => (place % 2 ? part : part.replace(/(?<=.)\n(?![-*#|>\s]|\d+\.|$)/g, " "))).join("");
}

function example(group: string, path: string): Example {
  const text = readFileSync(path, "utf8").replace(/\r\n?/g, "\n");
  return { group, name: basename(path), text: path.endsWith(".md") ? unwrapped(text) : text };
}

/** In the order and under the headings of their own README. */
function listedExamples(): Example[] {
  const sections = readFileSync("../../examples/README.md", "utf8").split(/^## /m).slice(1);
  return sections.flatMap((section) => {
    const files = Array.from(section.matchAll(/^\| \[.*?\]\((.*?\.orca)\)/gm), ([, file]) => file);
    return files.map((file) => example(section.split(/\r?\n/, 1).join(), `../../examples/${file}`));
  });
}

const first = ["src/welcome.orca", "../../docs/tutorial.md"].map((path) => example("Start here", path));

buildSync({
  entryPoints: ["src/main.ts", "src/checker/worker.ts", "src/style.css", "src/index.html", "src/icon.svg"],
  entryNames: "[name]",
  outdir: "dist",
  loader: { ".html": "copy", ".svg": "copy" },
  define: { ORCA_EXAMPLES: JSON.stringify([...first, ...listedExamples()]) },
  bundle: true,
  minify: true,
  charset: "utf8",
  format: "esm",
  target: ["chrome114", "firefox125", "safari17"],
  logLevel: "warning",
});

for (const file of readdirSync("dist").filter((name) => !name.endsWith(".gz"))) {
  writeFileSync(`dist/${file}.gz`, gzipSync(readFileSync(`dist/${file}`), { level: 9 }));
}
