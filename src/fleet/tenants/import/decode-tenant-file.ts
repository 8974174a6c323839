import { isUtf8 } from 'node:buffer';
import { badInput } from '../../../catalog/input-errors.js';
import { decodeText } from '../../../project/decode-text.js';
import { refuseWorkbook } from './tenant-file.js';

/** In bytes read as Latin-1. Western text has neither a UTF-8 sequence nor four accented letters in a row. */
const NOT_WESTERN = /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\x80-\xFF]{4}/;
const REMEDY = 'Save it as UTF-8, or name its encoding, as in --encoding windows-1251.';

export interface DecodedFile {
  readonly text: string;
  /** Set when the encoding had to be assumed. */
  readonly warning?: string;
}

/** Reads a file of tenants. A code page leaves no mark, so Windows-1252 is assumed only of text that looks Western. */
export function decodeTenantFile(bytes: Buffer, encoding?: string): DecodedFile {
  refuseWorkbook(bytes.toString('latin1', 0, 4));
  if (encoding !== undefined) return { text: decodeAs(encoding, bytes) };
  // Zeros are a sign of UTF-16.
  if (isUtf8(bytes) || bytes.includes(0)) return { text: decodeText(bytes) };

  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  if (lines.some((text) => NOT_WESTERN.test(text))) {
    throw badInput('text', `Line ${line} is not UTF-8, and the file does not look like Windows-1252. ${REMEDY}`);
  }
  return {
    text: decodeText(bytes),
    warning: `Line ${line} is not UTF-8, so the file was read as Windows-1252. Check the names, or use --encoding.`,
  };
}

function decodeAs(encoding: string, bytes: Buffer): string {
  try {
    // Unless it streams, some releases of Node read Windows-1252 as Latin-1.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    const unknown = (error as NodeJS.ErrnoException).code === 'ERR_ENCODING_NOT_SUPPORTED';
    throw badInput('encoding', `${unknown ? 'There is no encoding' : 'The file is not'} "${encoding}". ${REMEDY}`);
  }
}
