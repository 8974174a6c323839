// The doc comments that a user's editor shows. They are read from the built declarations, as the editor reads them.

import path from 'node:path';
import ts from 'typescript';
import { packageRoot } from '../../src/project/package-root.js';

const options = {
  strict: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  skipLibCheck: true,
  noEmit: true,
};
const dist = path.join(packageRoot, 'dist');
const entries = ['index.d.ts', 'testing.d.ts'].map((name) => path.join(dist, name));

/** Compiles `files`, of which `written` exist only in memory. All programs share the files that they read from disk. */
const parsed = new Map();
function compile(files, written = {}) {
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (file, version) => {
    if (file in written) return ts.createSourceFile(file, written[file], version);
    if (!parsed.has(file)) parsed.set(file, getSourceFile(file, version));
    return parsed.get(file);
  };
  return ts.createProgram([...files, ...Object.keys(written)], options, host);
}

const checker = compile(entries).getTypeChecker();
const isOurs = (symbol) => symbol.declarations?.some((node) => node.getSourceFile().fileName.startsWith(dist));

/** Each export, and each member of an exported interface or class, as `[name, symbol]`. */
const symbols = entries
  .flatMap((entry) => checker.getExportsOfModule(checker.getSymbolAtLocation(parsed.get(entry))))
  .map((symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol))
  .flatMap((symbol) => {
    const hasMembers = symbol.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.Class);
    const members = hasMembers ? checker.getDeclaredTypeOfSymbol(symbol).getProperties().filter(isOurs) : [];
    return [[symbol.name, symbol], ...members.map((member) => [`${symbol.name}.${member.name}`, member])];
  });

const examples = symbols.flatMap(([name, symbol]) =>
  symbol
    .getJsDocTags(checker)
    .filter((tag) => tag.name === 'example')
    .map((tag) => [name, /```ts\n([^]*)```/.exec(ts.displayPartsToString(tag.text))[1]]),
);

/** What the compiler says of `code`, in an app that has the shop's schema. */
function errorsIn(code) {
  const file = path.join(packageRoot, 'example.ts');
  const program = compile([path.join(packageRoot, 'rowhouse-env.d.ts')], { [file]: code });
  const source = program.getSourceFile(file);
  return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map(
    ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'),
  );
}

test('everything that the package exports has a doc comment, and so has each of its members', () => {
  expect(symbols.map(([name]) => name)).toEqual(expect.arrayContaining(['createTestTenant', 'Context.db']));
  const bare = symbols.filter(([, symbol]) => symbol.getDocumentationComment(checker).length === 0);
  expect(bare.map(([name]) => name)).toEqual([]);
});

test.each(examples)('the example of %s compiles', (_, code) => {
  expect(errorsIn(code)).toEqual([]);
});

test("examples are checked against the shop's own types", () => {
  const code = "import type { Db } from 'rowhouse'; export const all = (db: Db) => db.prodcut.findMany();";
  expect(errorsIn(code)).toEqual([expect.stringContaining("Property 'prodcut' does not exist")]);
});
