// Joins the editor, the checker, the panel and the shelf of programs.

import { EditorView, keymap, type ViewUpdate } from "@codemirror/view";
import { Checker, type Listener } from "./checker/checker";
import { find, notify } from "./dom";
import { assistance } from "./editor/assistance";
import { showFindings, stateOf } from "./editor/editor";
import { markResults } from "./editor/marks";
import { symbolButtons } from "./editor/symbols";
import { Goals } from "./panel/goals";
import { Results } from "./panel/results";
import { EXAMPLES, isMarkdown } from "./programs/examples";
import { Shelf } from "./programs/shelf";

const listener: Listener = {
  found(findings, isFinal) {
    showFindings(view, findings);
    results.show(findings, isFinal);
    if (isFinal) goals.show(findings.goals);
  },
  ran(commands) {
    view.dispatch({ effects: markResults(commands, view.state.doc) });
    results.showCommands(commands);
  },
  busy: (work) => results.showWork(work),
  failed: (message) => results.showFailure(message),
};

/** Without a checker the editor still works, and whatever waits for one goes on waiting. */
async function loadChecker(): Promise<Checker> {
  try {
    const response = await fetch(new URL("orca.wasm", import.meta.url));
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    // Compiling as it streams in would need the server to know the file's type.
    const module = await WebAssembly.compile(await response.arrayBuffer());
    return new Checker(module, Object.fromEntries(EXAMPLES.map(({ name, text }) => [name, text])), listener);
  } catch (error) {
    results.showFailure(`The checker could not be loaded: ${error instanceof Error ? error.message : String(error)}`);
    return new Promise(() => undefined);
  }
}

let loaded: Checker | undefined;

function check(): void {
  goals.outdate();
  if (!loaded) return;
  results.outdate();
  loaded.check(shelf.current.text, isMarkdown(shelf.current));
}

function onUpdate({ docChanged, selectionSet, state }: ViewUpdate): void {
  if (docChanged) {
    shelf.save(state.doc.toString());
    check();
  } else if (selectionSet) {
    goals.followCursor();
  }
}

const checker = loadChecker().then((made) => {
  loaded = made;
  check();
  return made;
});
const view = new EditorView({ parent: find("#editor") });
const [goals, results] = [new Goals(view, checker), new Results(view, checker)];
const extensions = [keymap.of(goals.keys), assistance(checker), EditorView.updateListener.of(onUpdate)];
const shelf = new Shelf((program) => {
  view.setState(stateOf(program, extensions));
  view.dispatch({ effects: EditorView.scrollIntoView(0) });
  results.clear();
  goals.show([]);
  check();
});

find("#symbols").append(...symbolButtons(view));
find("#notice button").addEventListener("click", () => notify(undefined));
find("#help").addEventListener("click", () => find<HTMLDialogElement>("#guide").showModal());
find("#new").addEventListener("click", () => view.focus());
find("#more").addEventListener("click", () => find("#more").togglePopover(false));
find("#fold").addEventListener("click", () => {
  find("#fold").ariaExpanded = String(!document.body.classList.toggle("folded"));
});
for (const part of ["aside", "#here"]) {
  find(part).addEventListener("keydown", (event) => event.key === "Escape" && view.focus());
}
void shelf.start();
