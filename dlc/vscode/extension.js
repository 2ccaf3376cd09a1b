// Starts `dlc lsp` for Datalog files.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
  const command = vscode.workspace.getConfiguration("dlc").get("path", "dlc");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "datalog" }));
  const client = new LanguageClient("dlc", "dlc", { command, args: ["lsp"] }, { documentSelector });
  context.subscriptions.push(client);
  await client.start();
}

module.exports = { activate };
