import { isUtf8 } from 'node:buffer';

/** Reads a text file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes, { stream: true }).replace(/^\uFEFF+/, '');
}

/** `decodeText`, with LF for every kind of line end. */
export function decodeLines(bytes: Uint8Array): string {
  return decodeText(bytes).replace(/\r+\n|\r/g, '\n');
}

/** Guesses a file's encoding from its bytes, and returns the name that `TextDecoder` knows it by. */
export function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';

  // Without a byte-order mark, UTF-16 is recognised by its zeros: one of the two bytes of each ASCII character is 0.
  const start = bytes.subarray(0, 1024);
  const mostlyZero = (parity: number) =>
    start.filter((byte, index) => byte === 0 && index % 2 === parity).length > start.length / 8;
  if (mostlyZero(1)) return 'utf-16le';
  if (mostlyZero(0)) return 'utf-16be';

  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
