import type { FileHandle } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

const CHUNK_BYTES = 128 * 1024;

/**
 * Reads the non-empty lines of a backup from its start, a batch at a time. It also reads a backup that a download has
 * unzipped, or whose line ends have been changed.
 *
 * The handle stays open. A restore reads the file twice, to check it and to load it, and using one handle makes sure
 * that both read the same file even if another is renamed over it in between.
 */
export async function* backupLines(file: FileHandle): AsyncGenerator<string[]> {
  const { buffer: magic } = await file.read(Buffer.alloc(2), 0, 2, 0);
  const chunks: AsyncIterable<Buffer> =
    magic.toString('hex') === '1f8b'
      ? pipeline(chunksOf(file), createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
      : chunksOf(file);
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split('\n');
    lines[0] = rest + (lines[0] ?? '');
    rest = lines.pop() ?? '';
    yield meaningful(lines);
  }
  yield meaningful([rest]);
}

async function* chunksOf(file: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ;) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

function meaningful(lines: string[]): string[] {
  return lines.map((line) => line.trim()).filter((line) => line !== '');
}
