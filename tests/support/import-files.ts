import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { openImportFile } from '../../lib/manage/import/file';
import { readRows } from '../../lib/manage/import/rows';
import { tempDir } from '../../scripts/processes';

/** What an import makes of some bytes before it asks the database: `{ rows, problems }`. */
export async function readImport(content, { name = 'keys', ...options } = {}) {
  const folder = tempDir();
  const [rows, problems] = [[], []];
  try {
    writeFileSync(path.join(folder, name), content);
    const file = await openImportFile(path.join(folder, name), options.encoding);
    for await (const read of readRows(file, ['read', 'write', 'leads.read'], options)) {
      problems.push(...read.problems);
      if (read.row) rows.push(JSON.parse(JSON.stringify({ ...read.row, row: undefined })));
    }
    return { rows, problems };
  } finally {
    // Not `removeDir`, which starts a process: property tests come here thousands of times.
    rmSync(folder, { recursive: true });
  }
}
