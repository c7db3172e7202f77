// CodeMirror, set up for one program.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { type Diagnostic, lintGutter, nextDiagnostic, previousDiagnostic, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState, type Extension } from "@codemirror/state";
import {
  EditorView,
  highlightActiveLineGutter,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  placeholder,
} from "@codemirror/view";
import type { Findings } from "../checker/checker";
import type { Problem } from "../checker/protocol";
import { element, withCode } from "../dom";
import { isMarkdown, type Program } from "../programs/examples";
import { markColours, markResults, marks, prose } from "./marks";
import { replaceOnSpace } from "./symbols";

export function stateOf(program: Program, more: Extension): EditorState {
  const keys = [...defaultKeymap, ...historyKeymap, ...searchKeymap];
  const extensions = [
    more,
    lineNumbers(),
    lintGutter(),
    highlightActiveLineGutter(),
    highlightSpecialChars(),
    history(),
    bracketMatching(),
    placeholder("Write a program here. `?` stands for what you do not know yet."),
    marks,
    isMarkdown(program) ? prose : [],
    replaceOnSpace,
    keymap.of([...keys, { key: "F8", run: nextDiagnostic, shift: previousDiagnostic }]),
    EditorView.lineWrapping,
    EditorView.contentAttributes.of({ "aria-label": "Program", tabindex: "0" }),
    EditorState.languageData.of(() => [{ commentTokens: { line: "(*)", block: { open: "(*", close: "*)" } } }]),
  ];
  return EditorState.create({ doc: program.text, extensions });
}

/** The first line of a message is a sentence, and the others show terms. */
export function describe({ message, help }: Problem): HTMLElement {
  const [first = "", ...rest] = message.split("\n");
  const details = rest.length > 0 && element("pre", "", rest.join("\n"));
  const remark = /`(--[a-z]|-I )/.test(help ?? "") && " (on the command line)";
  const advice = help !== null && element("p", "help", ...withCode(help), remark);
  return element("div", "message", element("p", "", ...withCode(first)), details, advice);
}

export function showFindings(view: EditorView, findings: Findings): void {
  const diagnostics = findings.problems.map((problem): Diagnostic => {
    const { range, severity, message } = problem;
    return { ...range, severity, message, renderMessage: () => describe(problem) };
  });
  const effects = [markColours(findings), markResults(findings.commands, view.state.doc)];
  view.dispatch(setDiagnostics(view.state, diagnostics), { effects });
}

/** On a touch screen, focus would bring up the keyboard over what the user is reading. */
export function goTo(view: EditorView, offset: number): void {
  const anchor = Math.min(offset, view.state.doc.length);
  view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { yMargin: 60 }) });
  if (!matchMedia("(pointer: coarse)").matches) view.focus();
}

export function lineOf(view: EditorView, offset: number): number {
  return view.state.doc.lineAt(Math.min(offset, view.state.doc.length)).number;
}
