// `npm run typecheck` and `npm run lint` on one TypeScript program. Apart, each loads and checks it anew.
import { ESLint } from 'eslint';
import ts from 'typescript';

const config = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
if (config.error) throw new Error(ts.flattenDiagnosticMessageText(config.error.messageText, '\n'));
const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config.config, ts.sys, process.cwd());
const host = ts.createCompilerHost(options);
const program = ts.createProgram(fileNames, { ...options, incremental: false }, host);
const typeErrors = [...errors, ...ts.getPreEmitDiagnostics(program)];
process.stdout.write(ts.formatDiagnostics(typeErrors, host));

const eslint = new ESLint({
  overrideConfig: {
    files: [(file) => /\.tsx?$/.test(file) && fileNames.includes(file)],
    languageOptions: { parserOptions: { projectService: false, programs: [program] } },
  },
});
const results = await eslint.lintFiles('.');
process.stdout.write(await (await eslint.loadFormatter()).format(results));
if (typeErrors.length > 0 || results.some(({ errorCount }) => errorCount > 0)) process.exitCode = 1;
