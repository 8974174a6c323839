import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { ProjectError } from '../../errors.js';
import { decodeLines, encodingOf } from './decode-text.js';

/**
 * Signs that a file which is not valid UTF-8 is not Windows-1252 either, matched against its bytes read as Latin-1. One
 * is a run of high bytes, as in a Cyrillic or East Asian code page. The other is an accented letter in UTF-8, as in a
 * file that two editors have saved in different encodings.
 */
const NOT_WESTERN = /[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]/;

/** Reads one of the app's files as text with LF line ends. It throws if the file's encoding cannot be told. */
export function readTextFile(dir: string, file: string): string {
  const bytes = fs.readFileSync(file);
  refuseLegacyText(dir, file, bytes, NOT_WESTERN);
  return decodeLines(bytes);
}

/**
 * Throws for a file that is neither UTF-8 nor UTF-16 if `doubtful` matches its bytes, read as Latin-1. The error points
 * at the first line that is not UTF-8.
 */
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
