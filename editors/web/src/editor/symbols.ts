// Ways to type what is not on the keyboard: `\to`, and a row of buttons.

import type { CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { isolateHistory } from "@codemirror/commands";
import { EditorView } from "@codemirror/view";
import { button } from "../dom";

const GREEK =
  "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau upsilon phi chi psi omega";
const OTHERS =
  "to→ onto↠ Rightarrow⇒ vdash⊢ emptyset∅ cdot· times× circ∘ in∈ le≤ ge≥ ne≠ equiv≡ approx≈ sim∼ land∧ lor∨ neg¬ top⊤ bot⊥ forall∀ exists∃ mapsto↦ leadsto⟶ Downarrow⇓ langle⟨ rangle⟩ Nat\u2115";

function greek(name: string, place: number): [string, string][] {
  const letter = String.fromCodePoint(0x3b1 + place);
  const capital: [string, string] = [name.charAt(0).toUpperCase() + name.slice(1), letter.toUpperCase()];
  return name === "varsigma" ? [[name, letter]] : [[name, letter], capital];
}

const SYMBOLS = new Map<string, string>([
  ...OTHERS.split(" ").map((entry): [string, string] => [entry.slice(0, -1), entry.slice(-1)]),
  ...GREEK.split(" ").flatMap(greek),
  ...Array.from("₀₁₂₃₄₅₆₇₈₉", (subscript, digit): [string, string] => [`_${digit}`, subscript]),
]);

const ABBREVIATION = /\\([A-Za-z]+|_\d?)$/;

/** A backslash also starts an LF function, so nothing is replaced unless it is picked. */
export function completeSymbol(context: CompletionContext): CompletionResult | null {
  const typed = context.matchBefore(ABBREVIATION);
  if (!typed) return null;
  const found = [...SYMBOLS].filter(([name]) => name.startsWith(typed.text.slice(1)));
  found.sort(([one], [other]) => Number(`\\${other}` === typed.text) - Number(`\\${one}` === typed.text));
  const options = found.map(([name, symbol]) => ({ label: symbol, detail: `\\${name}` }));
  return { from: typed.from, options, filter: false };
}

/** A space after a whole name picks it. One undo gives the name back. */
export const replaceOnSpace = EditorView.inputHandler.of((view, from, to, text) => {
  const line = view.state.doc.lineAt(from);
  const [typed = "", name = ""] = (text === " " && ABBREVIATION.exec(line.text.slice(0, from - line.from))) || [];
  const symbol = SYMBOLS.get(name);
  if (!symbol) return false;
  view.dispatch({ changes: { from, to, insert: " " }, selection: { anchor: from + 1 }, userEvent: "input.type" });
  view.dispatch({
    changes: { from: from - typed.length, to: from, insert: symbol },
    annotations: isolateHistory.of("full"),
  });
  return true;
});

export function symbolButtons(view: EditorView): HTMLElement[] {
  const names = new Map(Array.from(SYMBOLS, ([name, symbol]) => [symbol, name]));
  return Array.from("?|→↠⇒⊢λ∅αβγδστφΓΔ×₁₂", (symbol) => {
    const insert = (): void => {
      view.dispatch(view.state.replaceSelection(symbol), { scrollIntoView: true, userEvent: "input" });
      view.focus();
    };
    const made = button("", insert, symbol);
    // The keyboard has the names, and a phone's must not close.
    made.tabIndex = symbol === "?" ? 0 : -1;
    made.addEventListener("mousedown", (event) => event.preventDefault());
    if (names.has(symbol)) made.title = `\\${names.get(symbol)}`;
    return made;
  });
}
