// What `tsc` finds in the current folder's app, for each [module, moduleResolution, files] given. Our own files
// are checked under each. Another package's are checked once, and after that only for whether their imports resolve.
import path from 'node:path';
import ts from 'typescript';

const types = path.join(import.meta.dirname, '../../node_modules/@types');
const FLAGS = `--noEmit --strict --target es2022 --esModuleInterop --noUncheckedSideEffectImports --skipDefaultLibCheck --types node`;
const checked = new Set();

function errorsOf([module, resolution, files]) {
  const args = [
    ...FLAGS.split(' '),
    '--module',
    module,
    '--moduleResolution',
    resolution,
    '--typeRoots',
    types,
  ];
  const { options, errors } = ts.parseCommandLine(args);
  const host = {
    ...ts.createCompilerHost(options),
    jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeErrors,
  };
  const program = ts.createProgram(files, options, host);
  const found = [...errors, ...program.getOptionsDiagnostics(), ...program.getGlobalDiagnostics()];
  for (const file of program.getSourceFiles()) {
    const isOthers = /node_modules\/(?!@nexus\/)/.test(file.fileName);
    if (isOthers && checked.has(file.fileName) && importsResolve(program, file)) continue;
    checked.add(file.fileName);
    found.push(...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file));
  }
  return ts.formatDiagnostics(found, host);
}

/** All that the settings change for a file that was sound under others. */
const importsResolve = (program, file) =>
  file.imports.every((specifier) => program.getTypeChecker().getSymbolAtLocation(specifier));

console.log(JSON.stringify(JSON.parse(process.argv[2]).map(errorsOf)));
