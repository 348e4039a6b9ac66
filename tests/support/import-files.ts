import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { openImportFile } from '../../lib/import/file';
import { rowReader } from '../../lib/import/rows';
import { removeDir, tempDir } from '../../scripts/processes';

/** What an import makes of some bytes before it asks the database: `{ rows, problems }`. */
export async function readImport(content, options = {}) {
  const folder = tempDir();
  const [rows, problems] = [[], []];
  try {
    writeFileSync(path.join(folder, 'keys'), content);
    const read = rowReader(['read', 'write', 'leads.read'], options, (problem) => problems.push(problem));
    for await (const record of (
      await openImportFile(path.join(folder, 'keys'), options.encoding)
    ).records()) {
      const row = read(record);
      if (row) rows.push(JSON.parse(JSON.stringify({ ...row, row: undefined })));
    }
    return { rows, problems };
  } finally {
    removeDir(folder);
  }
}
