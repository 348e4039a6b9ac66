/** An ESLint rule. It asks the program that the typed rules have loaded, so it reads no file again, and sees types too. */
export const noImportCircle = {
  create(context) {
    const { program } = context.sourceCode.parserServices;
    const checker = program.getTypeChecker();
    const start = program.getSourceFile(context.filename);
    const seen = new Set();
    function wayBack(from) {
      for (const name of from.imports) {
        const file = checker.getSymbolAtLocation(name)?.valueDeclaration;
        if (!file?.imports || file.isDeclarationFile || seen.has(file)) continue;
        seen.add(file);
        const rest = file === start ? [] : wayBack(file);
        if (rest) return [name.text, ...rest];
      }
    }
    const circle = wayBack(start);
    return circle
      ? { Program: (node) => context.report({ node, message: `A circle: ${circle.join(' → ')}` }) }
      : {};
  },
};
