// Runs the grammar on the engine that VS Code uses.

const assert = require("node:assert");
const fs = require("node:fs");
const test = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

test("each kind of token has its scope", async () => {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => require("./datalog.tmLanguage.json"),
  });
  const grammar = await registry.loadGrammar("source.datalog");
  const line = '.decl a.type(?sum: number) inline r($B, @f(0x1F), "//") :- x1 = nil. // a("b")';
  const scoped = grammar.tokenizeLine(line, null).tokens.filter((token) => token.scopes.length > 1);
  assert.equal(
    scoped.map((it) => `${line.slice(it.startIndex, it.endIndex)}=${it.scopes[1].split(".")[0]}`).join(" "),
    '.decl=keyword type=entity number=support inline=storage r=entity $B=variable @f=support 0x1F=constant "=string ' +
      '//=string "=string :-=keyword ==keyword nil=constant // a("b")=comment',
  );
});
