import { isUtf8 } from 'node:buffer';
import { badInput } from '../../../catalog/input-errors.js';
import { decodeText } from '../../../project/files/decode-text.js';
import { refuseWorkbook } from './tenant-file.js';

/**
 * Signs that a file is not Windows-1252, matched against its bytes read as Latin-1: a UTF-8 sequence, or four non-ASCII
 * bytes in a row, which is usual in Cyrillic or Greek text and not in Western European text.
 */
const NOT_WESTERN = /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\x80-\xFF]{4}/;
const REMEDY = 'Save it as UTF-8, or name its encoding, as in --encoding windows-1251.';

export interface DecodedFile {
  readonly text: string;
  /** Set when the encoding had to be assumed. */
  readonly warning?: string;
}

/**
 * Turns the bytes of a file of tenants into text. Spreadsheets often save CSV in a legacy code page, and nothing in the
 * file says which. So a file that is not Unicode is read as Windows-1252 only if it looks Western European, and
 * otherwise the caller must name its `encoding`.
 */
export function decodeTenantFile(bytes: Buffer, encoding?: string): DecodedFile {
  refuseWorkbook(bytes.toString('latin1', 0, 4));
  if (encoding !== undefined) return { text: decodeAs(encoding, bytes) };
  // Zero bytes are a sign of UTF-16, which `decodeText` can read too.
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
    // Some releases of Node decode Windows-1252 as Latin-1 unless `stream` is set.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    const unknown = (error as NodeJS.ErrnoException).code === 'ERR_ENCODING_NOT_SUPPORTED';
    throw badInput('encoding', `${unknown ? 'There is no encoding' : 'The file is not'} "${encoding}". ${REMEDY}`);
  }
}
