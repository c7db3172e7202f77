// The goal at hand with its actions, the other goals, and the strip that tells of the cursor's place.

import { isolateHistory } from "@codemirror/commands";
import type { EditorView, KeyBinding } from "@codemirror/view";
import type { Checker } from "../checker/checker";
import { Refusal } from "../checker/connection";
import type { Edit, Goal, Range } from "../checker/protocol";
import { button, element, find, notify, withCode } from "../dom";
import { goTo, lineOf } from "../editor/editor";
import { markGoal } from "../editor/marks";

const SEARCH = "Search for a proof";
/** Milliseconds for which the cursor must rest before the checker is asked about its place. */
const REST = 120;

/** The hole at the cursor, or else the next one, or else the last. */
function goalFor(goals: Goal[], cursor: number): Goal | undefined {
  return goals.find(({ range }) => cursor <= range.to) ?? goals.at(-1);
}

/** A line that starts with a word and a colon has a label, and an indented one belongs to the label above. */
function goalText(text: string): HTMLElement {
  const line = (row: string): HTMLElement => {
    const [, label, rest = row] = /^(goal|LF context|in scope|normalised): ?(.*)$/.exec(row) ?? [];
    return element("div", label === "goal" ? "target" : "", label && element("span", "caption", `${label} `), rest);
  };
  return element("div", "goal-text", ...text.split("\n").map(line));
}

export class Goals {
  private goals: Goal[] = [];
  private shown: Goal | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private readonly expression = find<HTMLInputElement>("#expression");

  readonly keys: KeyBinding[] = [
    { key: "Mod-Enter", run: () => !!this.performAtGoal(SEARCH) },
    { key: "Mod-.", run: () => this.focusActions() },
    { key: "F4", run: () => this.move(1), shift: () => this.move(-1) },
  ];

  constructor(
    private readonly view: EditorView,
    private readonly checker: Promise<Checker>,
  ) {
    find<HTMLFormElement>("#by-hand").addEventListener("submit", (event) => {
      event.preventDefault();
      void this.useExpression(event.submitter?.id === "split" ? "split" : "refine");
    });
  }

  private get cursor(): number {
    return this.view.state.selection.main.head;
  }

  /** The text has changed, so no place that is known can be trusted. */
  outdate(): void {
    this.goals = [];
    this.shown = undefined;
    this.say(undefined);
  }

  show(goals: Goal[]): void {
    this.goals = goals;
    find("#goals").hidden = goals.length === 0;
    find("#goals .count").textContent = String(goals.length);
    this.followCursor();
  }

  followCursor(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.describeCursor(), REST);
    const goal = goalFor(this.goals, this.cursor);
    if (!goal || goal === this.shown) return;
    this.shown = goal;
    this.view.dispatch({ effects: markGoal(goal) });
    const link = ({ range }: Goal, ...rest: (Node | string)[]): HTMLElement =>
      button("place", () => goTo(this.view, range.from), `line ${lineOf(this.view, range.from)}`, ...rest);
    const row = (other: Goal): HTMLElement => {
      const target = other.texts[0]?.split("\n")[0]?.replace(/^goal: /, "") ?? "";
      return element("li", "", link(other, element("code", "", target)));
    };
    find("#goal").replaceChildren(link(goal), ...goal.texts.map(goalText));
    find("#other-goals").replaceChildren(...this.goals.filter((other) => other !== goal).map(row));
    void this.listActions(goal);
  }

  private async listActions(goal: Goal): Promise<void> {
    const titles = await (await this.checker).query("actions", goal.range);
    if (!titles || goal !== this.shown) return;
    const action = (title: string): HTMLElement =>
      button(title === SEARCH ? "primary" : "", () => this.performAtGoal(title), ...withCode(title));
    find("#actions").replaceChildren(...titles.map(action));
  }

  private async describeCursor(): Promise<void> {
    const { from, to, head } = this.view.state.selection.main;
    const [checker, state] = [await this.checker, this.view.state];
    const isOnHole = this.goals.some(({ range }) => range.from <= from && to <= range.to);
    const [hover, titles] = isOnHole
      ? []
      : await Promise.all([checker.query("hover", { at: head }), checker.query("actions", { from, to })]);
    const isCurrent = (): boolean => this.view.state.doc === state.doc && this.view.state.selection.eq(state.selection);
    if (!isCurrent()) return;
    const action = (title: string): HTMLElement =>
      button("", () => isCurrent() && this.perform({ from, to }, title, notify), ...withCode(title));
    const type = element("code", "", hover?.paragraphs.find((paragraph) => paragraph.isCode)?.text ?? "");
    find("#here").replaceChildren(...(titles ?? []).map(action), type);
  }

  private focusActions(): boolean {
    find<HTMLDetailsElement>("#goals").open = true;
    document.querySelector<HTMLElement>("#here button, #goals:not([hidden]) #actions button")?.focus();
    return true;
  }

  private move(direction: 1 | -1): boolean {
    const inOrder = direction > 0 ? this.goals : this.goals.toReversed();
    const isBeyond = ({ range }: Goal): boolean => (direction > 0 ? range.from > this.cursor : range.to < this.cursor);
    const next = inOrder.find(isBeyond) ?? inOrder[0];
    if (next) goTo(this.view, next.range.from);
    return true;
  }

  private async currentGoal(): Promise<Goal | undefined> {
    return goalFor((await (await this.checker).findings())?.goals ?? [], this.cursor);
  }

  private async performAtGoal(title: string): Promise<void> {
    const goal = await this.currentGoal();
    if (goal) await this.perform(goal.range, title, (reason) => this.say(reason));
  }

  private async perform(range: Range, title: string, refuse: (reason: string) => void): Promise<void> {
    const what = title === SEARCH ? "Searching" : "Trying the step";
    await this.apply((await this.checker).edits("perform", { ...range, title }, what), refuse);
  }

  private async useExpression(kind: "refine" | "split"): Promise<void> {
    const [goal, expression] = [await this.currentGoal(), this.expression.value];
    if (!goal) return;
    const edits = (await this.checker).edits(kind, { at: goal.range.from, expression }, "Trying the step");
    if (await this.apply(edits, (reason) => this.say(reason))) this.expression.value = "";
  }

  /** Leaves the cursor on the first hole that the edits have made, or else at their start. */
  private async apply(pending: Promise<Edit[] | undefined>, refuse: (reason: string) => void): Promise<boolean> {
    this.say(undefined);
    const edits = await pending.catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      refuse(error.message);
    });
    if (!edits?.[0]) return false;
    const changes = this.view.state.changes(edits.map(({ range, text }) => ({ ...range, insert: text })));
    const [start, end] = [edits[0].range.from, changes.mapPos(edits.at(-1)?.range.to ?? 0, 1)];
    this.view.dispatch({ changes, annotations: isolateHistory.of("full") });
    goTo(this.view, start);
    const goals = (await (await this.checker).findings())?.goals;
    const made = goals?.find(({ range }) => start <= range.from && range.to <= end);
    if (made && this.cursor === start) goTo(this.view, made.range.from);
    return true;
  }

  private say(reason: string | undefined): void {
    find("#refusal").replaceChildren(...(reason ? [element("p", "", ...withCode(reason))] : []));
  }
}
