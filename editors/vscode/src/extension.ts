import { workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(): Promise<void> {
  const settings = workspace.getConfiguration("orca");
  client = new LanguageClient(
    "orca",
    "Orca",
    { command: settings.get<string>("path", "orca"), args: ["lsp"] },
    {
      documentSelector: [{ language: "orca" }],
      initializationOptions: { include: settings.get<string[]>("include", []) },
      synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.orca") },
    },
  );
  await client.start();
}

export async function deactivate(): Promise<void> {
  await client?.stop();
}
