import { commands, type ExtensionContext, type TextDocument, window, workspace } from "vscode";
import { ExecuteCommandRequest, LanguageClient } from "vscode-languageclient/node";

// Other schemes, such as `git:`, show old revisions whose imports are not the ones on disk.
const SCHEMES = ["file", "untitled"];
const LANGUAGES = ["orca", "markdown"];
const ORCA_FENCE = /(```|~~~)[ \t]*orca/i;

let client: LanguageClient | undefined;

function isProgram(document: TextDocument): boolean {
  const { languageId, uri } = document;
  const hasProgram = languageId === "orca" || (languageId === "markdown" && ORCA_FENCE.test(document.getText()));
  return SCHEMES.includes(uri.scheme) && hasProgram;
}

async function serve(document: TextDocument): Promise<void> {
  if (client || !isProgram(document)) {
    return;
  }
  const settings = workspace.getConfiguration("orca");
  client = new LanguageClient(
    "orca",
    "Orca",
    { command: settings.get<string>("path", "orca"), args: ["lsp"] },
    {
      documentSelector: LANGUAGES.flatMap((language) => SCHEMES.map((scheme) => ({ language, scheme }))),
      initializationOptions: { include: settings.get<string[]>("include", []) },
    },
  );
  await client.start();
}

/** Sends a command about the hole at the cursor, after asking for its expression if there is a prompt. */
async function atHole(command: string, prompt?: string): Promise<void> {
  const editor = window.activeTextEditor;
  const expression = prompt === undefined ? "" : await window.showInputBox({ prompt });
  if (!client || !editor || expression === undefined) {
    return;
  }
  const place = client.code2ProtocolConverter.asTextDocumentPositionParams(editor.document, editor.selection.active);
  try {
    await client.sendRequest(ExecuteCommandRequest.type, { command, arguments: [{ ...place, expression }] });
  } catch (error) {
    void window.showWarningMessage(error instanceof Error ? error.message : String(error));
  }
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    commands.registerCommand("orca.refineHole", () => atHole("orca.refine", "Refine the goal with")),
    commands.registerCommand("orca.splitAtHole", () => atHole("orca.split", "The variable or expression to split; nothing for the result")),
    commands.registerCommand("orca.searchAtHole", () => atHole("orca.search")),
    workspace.onDidOpenTextDocument(serve),
    workspace.onDidChangeTextDocument((change) => serve(change.document)),
  );
  await Promise.all(workspace.textDocuments.map(serve));
}

export async function deactivate(): Promise<void> {
  await client?.stop();
}
