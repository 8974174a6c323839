const utf16 = (text) => Buffer.from(text, 'utf16le');

/** For `test.each(encodings)`: the ways in which editors and shells save a text whose lines end in LF. */
export const encodings = [
  ['with a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['with CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['with CR', (text) => Buffer.from(text.replaceAll('\n', '\r'))],
  ['as UTF-16 with CRLF, as PowerShell does', (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
  ['as big-endian UTF-16', (text) => utf16(`\uFEFF${text}`).swap16()],
  ['as UTF-16 with no mark', utf16],
  ['as Windows-1252', (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1')],
];
