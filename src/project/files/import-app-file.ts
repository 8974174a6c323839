import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, ProjectError } from '../../errors.js';
import { encodingOf } from './decode-text.js';
import { readTextFile } from './read-text-file.js';

/**
 * Runs one of the app's TypeScript or JavaScript files, without a module cache, and returns its default export. When
 * the file imports a package that is named in `modules`, it gets that value in place of the installed package. A
 * failure becomes a `ProjectError` that names the file and line.
 */
export async function importAppFile(dir: string, file: string, modules: Record<string, unknown>): Promise<unknown> {
  const { createJiti } = await import('jiti');
  const jiti = createJiti(file, {
    virtualModules: modules,
    interopDefault: true,
    moduleCache: false,
    tsconfigPaths: fs.existsSync(path.join(dir, 'tsconfig.json')) && path.join(dir, 'tsconfig.json'),
  });
  const source = readTextFile(dir, file);
  try {
    const exports = await jiti.evalModule(source, { filename: file, async: true, forceTranspile: true });
    // jiti reports a module's whole exports as `default` if it has no default export. That is right for CommonJS, but
    // an ES module without `export default` must give `undefined`.
    const module = Object(exports) as { default?: unknown };
    return Object.hasOwn(module, '__esModule') && !Object.hasOwn(module, 'default') ? undefined : module.default;
  } catch (cause) {
    const [message = ''] = messageOf(cause).split(/\s*\n(?:Require stack:|\s*\S+:\d+:\d+$)/);
    const place = placeInApp(dir, cause) ?? { file: path.relative(dir, file) };
    const faulty = path.resolve(dir, place.file);
    if (faulty !== file && fs.existsSync(faulty) && encodingOf(fs.readFileSync(faulty)).startsWith('utf-16')) {
      throw new ProjectError('An imported file cannot be UTF-16. Save it as UTF-8.', { file: place.file, cause });
    }
    throw new ProjectError(message.replace(/^(Parse|Transform)?Error: (.*\.[cm]?[jt]sx?: )?/, ''), { ...place, cause });
  }
}

/** The first line of the app's own code that an error's message or stack names. */
function placeInApp(dir: string, error: unknown): { file: string; line: number } | undefined {
  const trace = `${messageOf(error)}\n${(error as { stack?: string } | undefined)?.stack ?? ''}`;
  for (const [, location = '', line] of trace.matchAll(
    /(?:^ ?|\(|at (?:async )?)((?:file:\/\/|\/|\w:\\).*?):(\d+):\d+/gm,
  )) {
    const file = path.relative(dir, location.startsWith('file:') ? fileURLToPath(location) : location);
    if (!/^\.\.|node_modules/.test(file)) return { file, line: Number(line) };
  }
  return undefined;
}
