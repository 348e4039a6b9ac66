import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { PROJECT_ROOT } from '../../cli/paths';

/** Not on a line of a comment, where an example may import a file of the app's. */
const OWN_IMPORT = /(?<!^ *\*.*)(?<=(?:from |import\(?\s?)['"])(?:\.\.?|@(?=\/))(?:\/[^'"]*)?(?=['"])/gm;

/** Writes the declarations that the entries' types reach, importing by full file name as `nodenext` demands. */
export function writeDeclarations(entries: string[], destination: string): void {
  const tsconfig = ts.readConfigFile(path.join(PROJECT_ROOT, 'tsconfig.json'), (f) => ts.sys.readFile(f));
  const options = {
    ...ts.parseJsonConfigFileContent(tsconfig.config, ts.sys, PROJECT_ROOT).options,
    noEmit: false,
    incremental: false,
    declaration: true,
    emitDeclarationOnly: true,
    types: ['node'],
  };
  const program = ts.createProgram(entries, options);
  const reached = new Set(entries);

  function fullSpecifier(specifier: string, importer: string): string {
    const file = ts.resolveModuleName(specifier, importer, options, ts.sys).resolvedModule?.resolvedFileName;
    if (!file) throw new Error(`${importer} imports ${specifier}, which was not found.`);
    reached.add(file);
    return `./${path.posix.relative(path.dirname(importer), file)}`.replace(/\.tsx?$/, '.js');
  }

  for (const file of reached) {
    const target = path.join(destination, path.relative(PROJECT_ROOT, file)).replace(/\.tsx?$/, '.d.ts');
    mkdirSync(path.dirname(target), { recursive: true });
    const { diagnostics } = program.emit(program.getSourceFile(file), (_, text) =>
      writeFileSync(
        target,
        text.replace(OWN_IMPORT, (specifier) => fullSpecifier(specifier, file)),
      ),
    );
    if (diagnostics.length > 0)
      throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  }
}
