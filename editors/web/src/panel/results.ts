// The status line, and the panel's problems, outputs and rules.

import type { EditorView } from "@codemirror/view";
import type { Checker, Command, Findings, Work } from "../checker/checker";
import type { Figure, Problem, Range } from "../checker/protocol";
import { button, count, drawing, element, find } from "../dom";
import { describe, goTo, lineOf } from "../editor/editor";

const MOST_PROBLEMS = 100;
/** Rules are drawn once typing has paused for this many milliseconds, so that they delay no diagnostics. */
const PAUSE = 400;
const SMALLEST_SCALE = 0.75;

function summary({ problems, goals }: Findings): [tone: string, text: string] {
  const errors = problems.filter((problem) => problem.severity === "error").length;
  const counts = { error: errors, warning: problems.length - errors, "open goal": goals.length };
  const parts = Object.entries(counts).flatMap(([noun, number]) => (number > 0 ? [count(number, noun)] : []));
  return parts.length === 0 ? ["good", "Everything checks"] : [errors > 0 ? "bad" : "doubtful", parts.join(", ")];
}

function fill(section: string, items: HTMLElement[], number = items.length): void {
  find(section).hidden = number === 0;
  find(`${section} .count`).textContent = String(number);
  const list = find(`${section} > ul`);
  // An item that stays keeps its focus and how far it is scrolled.
  items.forEach((item, place) => {
    const old = list.children[place];
    if (!old) list.append(item);
    else if (old !== item) old.replaceWith(item);
  });
  while (list.children.length > items.length) list.lastChild?.remove();
}

/** A tree that is wider than the panel shrinks a little, and starts with its root in view. */
function fit(tree: HTMLElement): void {
  if (tree.scrollWidth <= tree.clientWidth) return;
  tree.style.setProperty("--scale", String(Math.max(SMALLEST_SCALE, (0.98 * tree.clientWidth) / tree.scrollWidth)));
  tree.scrollLeft = (tree.scrollWidth - tree.clientWidth) / 2;
}

/** Its first child stands for the link to the command. */
function outputOf({ output, failure }: Command): HTMLElement {
  const text = output ? element("pre", "", output.text) : element("p", "help", failure ?? "Not run yet.");
  return element("li", "", element("span", ""), text, ...(output?.trees.map(drawing) ?? []));
}

export class Results {
  private verdict: [tone: string, text: string] = ["", "Loading the checker…"];
  private outputs = new Map<string, HTMLElement>();
  private timer: ReturnType<typeof setTimeout> | undefined;
  private readonly rules = find<HTMLDetailsElement>("#rules");

  constructor(
    private readonly view: EditorView,
    private readonly checker: Promise<Checker>,
  ) {
    find("#stop").addEventListener("click", async () => (await checker).stop());
    find("#retry").addEventListener("click", async () => (await checker).retry());
    this.rules.addEventListener("toggle", () => this.showRules());
  }

  /** Tells assistive technology that what is shown is of an earlier text. */
  outdate(): void {
    clearTimeout(this.timer);
    find("#panel").ariaBusy = "true";
  }

  /** Another program has been opened. */
  clear(): void {
    fill("#problems", []);
    this.showCommands([]);
    find("#rules > ul").replaceChildren();
  }

  show(findings: Findings, isFinal: boolean): void {
    const problems = findings.problems.slice(0, MOST_PROBLEMS).map((problem) => this.problem(problem));
    fill("#problems", problems, findings.problems.length);
    this.showCommands(findings.commands);
    if (!isFinal) return;
    find("#retry").hidden = !findings.isCutShort;
    this.verdict = summary(findings);
    if (find("#stop").hidden) this.showStatus(...this.verdict);
    find("#panel").ariaBusy = "false";
    if (this.rules.querySelector("li")) this.timer = setTimeout(() => this.showRules(), PAUSE);
    else void this.showRules();
  }

  showCommands(commands: Command[]): void {
    const earlier = this.outputs;
    const keys = commands.map(({ output, failure }, place) => JSON.stringify([place, output, failure]));
    // Laying a tree out again at each key would take longer than checking does.
    const items = commands.map((command, place) => {
      const item = earlier.get(keys[place] ?? "") ?? outputOf(command);
      item.className = command.isDue ? "due" : "";
      item.firstChild?.replaceWith(this.link(command.range, element("code", "", command.source)));
      return item;
    });
    this.outputs = new Map(items.map((item, place) => [keys[place] ?? "", item]));
    fill("#output", items);
    for (const [key, item] of this.outputs) {
      if (!earlier.has(key)) item.querySelectorAll<HTMLElement>(".tree").forEach(fit);
    }
  }

  showWork(work: Work | undefined): void {
    find("#stop").hidden = !work;
    if (!work) return this.showStatus(...this.verdict);
    this.showStatus("working", `${work.what}${work.at === undefined ? "" : ` line ${lineOf(this.view, work.at)}`}…`);
  }

  showFailure(message: string): void {
    this.verdict = ["bad", message];
    this.showWork(undefined);
    find("#panel").ariaBusy = "false";
  }

  private showStatus(tone: string, text: string): void {
    const status = find("#status");
    status.className = tone;
    // Writing the same again would have it read out again.
    if (status.textContent !== text) status.textContent = text;
  }

  private link({ from }: Range, ...rest: Node[]): HTMLElement {
    return button("place", () => goTo(this.view, from), `line ${lineOf(this.view, from)}`, ...rest);
  }

  private problem(problem: Problem): HTMLElement {
    const heading = this.link(problem.range, element("span", "severity", problem.severity));
    return element("li", problem.severity, heading, describe(problem));
  }

  private async showRules(): Promise<void> {
    const figures = this.rules.open ? await (await this.checker).query("rules", {}) : undefined;
    if (!figures) return;
    const item = ({ range, figure, theorem }: Figure): HTMLElement => {
      const name = element("code", "", this.view.state.sliceDoc(range.from, range.to));
      const status = theorem
        ? [element("span", `status ${theorem.status}`, `${theorem.title}, ${theorem.status}`)]
        : [];
      return element("li", "", this.link(range, name, ...status), drawing(figure));
    };
    const none = element("li", "help", "Each spec and theorem is drawn here. This program has none.");
    find("#rules > ul").replaceChildren(...(figures.length > 0 ? figures.map(item) : [none]));
  }
}
