// What is drawn over the text. Marks move with an edit until the checker sends new ones.

import { type Extension, type Range, StateEffect, StateField, type Text } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, WidgetType } from "@codemirror/view";
import type { Command, Findings } from "../checker/checker";
import type { Goal } from "../checker/protocol";
import { element } from "../dom";

const LONGEST_RESULT = 60;

class Layer {
  private readonly replace = StateEffect.define<DecorationSet>();

  readonly field = StateField.define<DecorationSet>({
    create: () => Decoration.none,
    update: (marks, { effects, changes }) => effects.find((it) => it.is(this.replace))?.value ?? marks.map(changes),
    provide: (field) => EditorView.decorations.from(field),
  });

  set(marks: Range<Decoration>[]): StateEffect<DecorationSet> {
    return this.replace.of(Decoration.set(marks, true));
  }
}

class Result extends WidgetType {
  constructor(private readonly text: string) {
    super();
  }

  override eq(other: Result): boolean {
    return other.text === this.text;
  }

  toDOM(): HTMLElement {
    // As an attribute, it is neither copied nor read out as a part of the program.
    const made = element("span", "result");
    made.dataset.text = this.text;
    made.ariaHidden = "true";
    return made;
  }
}

const [colours, results, current] = [new Layer(), new Layer(), new Layer()];

export const marks: Extension = [colours.field, results.field, current.field];

export function markColours(findings: Findings): StateEffect<DecorationSet> {
  const holes = findings.goals.map(({ range }) => [range.from, range.to, "hole"] as const);
  const all = [...findings.colours, ...holes].filter(([from, to]) => from < to);
  return colours.set(all.map(([from, to, kind]) => Decoration.mark({ class: kind }).range(from, to)));
}

export function markGoal(goal: Goal | undefined): StateEffect<DecorationSet> {
  const isShown = goal && goal.range.from < goal.range.to;
  return current.set(isShown ? [Decoration.mark({ class: "current-hole" }).range(goal.range.from, goal.range.to)] : []);
}

export function markResults(commands: Command[], text: Text): StateEffect<DecorationSet> {
  const mark = ({ range, source, output }: Command): Range<Decoration>[] => {
    if (!output?.text) return [];
    const letters = Array.from(output.text.replace(/\s+/g, " "));
    const brief = letters.slice(0, LONGEST_RESULT).join("") + (letters.length > LONGEST_RESULT ? "…" : "");
    const widget = new Result(`${source.startsWith("#check") ? ":" : "="} ${brief}`);
    return [Decoration.widget({ widget, side: 1 }).range(text.lineAt(range.to).to)];
  };
  return results.set(commands.flatMap(mark));
}

/** Sets Markdown's prose apart from its code. Which blocks are program is for the checker to say. */
export const prose = EditorView.decorations.compute(["doc"], ({ doc }) => {
  const lines: Range<Decoration>[] = [];
  let fence: string | undefined;
  for (let number = 1; number <= doc.lines; number++) {
    const { from, text } = doc.line(number);
    const [, found] = /^[\s>]*(`{3,}|~{3,})/.exec(text) ?? [];
    const isFence = found !== undefined && found.startsWith(fence ?? "");
    const kind = isFence ? "block fence" : fence ? "block" : /^#+ /.test(text) ? "prose heading" : "prose";
    if (isFence) fence = fence ? undefined : found;
    lines.push(Decoration.line({ class: kind }).range(from));
    if (!kind.startsWith("prose")) continue;
    for (const { index, 0: span } of text.matchAll(/`[^`]+`/g)) {
      lines.push(Decoration.mark({ tagName: "code" }).range(from + index, from + index + span.length));
    }
  }
  return Decoration.set(lines, true);
});
