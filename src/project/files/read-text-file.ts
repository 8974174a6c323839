import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { ProjectError } from '../../errors.js';
import { decodeLines, encodingOf } from './decode-text.js';

/**
 * In bytes read as Latin-1, what Western text does not hold: a run of high bytes, as in a Cyrillic or East Asian code
 * page, or an accented letter in UTF-8, as in a file that two editors have saved.
 */
const NOT_WESTERN = /[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]/;

/** One of the app's files, with LF line ends. One whose encoding cannot be told is refused, not misread. */
export function readTextFile(dir: string, file: string): string {
  const bytes = fs.readFileSync(file);
  refuseLegacyText(dir, file, bytes, NOT_WESTERN);
  return decodeLines(bytes);
}

/** Refuses a file that is neither UTF-8 nor UTF-16, if `doubtful` matches its bytes. */
export function refuseLegacyText(dir: string, file: string, bytes: Buffer, doubtful: RegExp): void {
  if (encodingOf(bytes) !== 'windows-1252') return;
  const text = bytes.toString('latin1');
  if (!doubtful.test(text)) return;
  const line = text.split(/\r*\n|\r/).findIndex((entry) => !isUtf8(Buffer.from(entry, 'latin1'))) + 1;
  throw new ProjectError('This line is not UTF-8, and its encoding cannot be told. Save the file as UTF-8.', {
    file: path.relative(dir, file),
    line,
  });
}
