import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder that holds Rowhouse's own `package.json`. */
export const packageRoot = path.resolve(fileURLToPath(import.meta.url), '../../..');
