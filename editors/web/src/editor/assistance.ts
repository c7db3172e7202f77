// Hover, completion and going to a definition.

import {
  acceptCompletion,
  autocompletion,
  type CompletionContext,
  type CompletionResult,
  completionStatus,
  moveCompletionSelection,
  selectedCompletion,
} from "@codemirror/autocomplete";
import { type Extension, Prec } from "@codemirror/state";
import { EditorView, hoverTooltip, keymap, type Tooltip } from "@codemirror/view";
import type { Checker } from "../checker/checker";
import { element, notify, withCode } from "../dom";
import { goTo } from "./editor";
import { completeSymbol } from "./symbols";

const WORD = /[^\s()[\]{}:,;.\\|<>]*$/;

/** Tab takes the first completion. Enter takes one only once it is selected, so that it can still end a line. */
function acceptFirst(view: EditorView): boolean {
  if (completionStatus(view.state) !== "active") return false;
  if (!selectedCompletion(view.state)) moveCompletionSelection(true)(view);
  return acceptCompletion(view);
}

export function assistance(checker: Promise<Checker>): Extension {
  const hover = async (_: EditorView, at: number, side: number): Promise<Tooltip | null> => {
    const found = await (await checker).query("hover", { at: side < 0 ? Math.max(at - 1, 0) : at });
    if (!found) return null;
    const parts = found.paragraphs.map(({ isCode, text }) =>
      isCode ? element("pre", "", text) : element("p", "", ...withCode(text)),
    );
    const dom = element("div", "hover", ...parts);
    return { pos: found.range.from, end: found.range.to, above: true, create: () => ({ dom }) };
  };

  const complete = async (context: CompletionContext): Promise<CompletionResult | null> => {
    const typed = context.matchBefore(WORD);
    const before = typed && context.state.sliceDoc(Math.max(typed.from - 1, 0), typed.from);
    if (before === "\\" || (!context.explicit && !/^#?\p{L}./u.test(typed?.text ?? ""))) return null;
    const findings = await (await checker).findings();
    const isInComment = ([from, to, kind]: [number, number, string]): boolean =>
      kind === "comment" && from < context.pos && context.pos <= to;
    if (context.aborted || !findings || findings.colours.some(isInComment)) return null;
    const found = await (await checker).query("complete", { at: context.pos });
    if (!found) return null;
    const word = context.state.sliceDoc(found.range.from, found.range.to);
    const names = found.names.filter(({ name }) => name.startsWith(word) && name !== word);
    const options = names.map(({ name, kind, type }) => ({ label: name, type: kind, detail: type ?? undefined }));
    return { from: found.range.from, options };
  };

  const goToDefinition = async (view: EditorView, at: number): Promise<void> => {
    const found = await (await checker).query("definition", { at });
    if (typeof found === "string") notify(`This is declared in \`${found}\`.`);
    else if (found) goTo(view, found.from);
  };

  return [
    hoverTooltip(hover, { hideOnChange: true }),
    autocompletion({ override: [completeSymbol, complete], selectOnOpen: false, icons: false, interactionDelay: 0 }),
    Prec.high(
      keymap.of([
        { key: "Tab", run: acceptFirst },
        { key: "Mod-b", run: (view) => !!goToDefinition(view, view.state.selection.main.head) },
      ]),
    ),
    EditorView.domEventHandlers({
      mousedown(event, view) {
        const at = (event.ctrlKey || event.metaKey) && event.button === 0 ? view.posAtCoords(event) : null;
        return at !== null && !!goToDefinition(view, at);
      },
    }),
  ];
}
