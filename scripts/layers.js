import path from 'node:path';

/** An ESLint rule. Given folders from lowest to highest, it lets a file import only from its own and lower ones. */
export const layers = {
  meta: { schema: [{ type: 'array', items: { type: 'string' } }] },
  create(context) {
    const [folders] = context.options;
    const placeOf = (file) =>
      folders.findIndex((folder) =>
        `${file}${path.sep}`.startsWith(path.join(context.cwd, folder, path.sep)),
      );
    const ownPlace = placeOf(context.filename);
    if (ownPlace === -1) {
      const message = 'Put this file in one of the folders that LAYERS lists, in eslint.config.js.';
      return { Program: (node) => context.report({ node, message }) };
    }

    function check({ source }) {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const place = placeOf(path.resolve(path.dirname(context.filename), source.value));
      if (place !== -1 && place <= ownPlace) return;
      const message = `${folders[ownPlace]} may import only from the folders before it in LAYERS, in eslint.config.js.`;
      context.report({ node: source, message });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: check,
    };
  },
};
