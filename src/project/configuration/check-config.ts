import { ProjectError } from '../../errors.js';
import type { Config } from '../config.js';
import type { DataModel } from '../model.js';
import type { ConfigSource } from './config-file.js';
import { configShape } from './config-shape.js';
import type { ShapeProblem } from './shapes.js';

/** Returns the configuration as it is, or throws one error that names every unknown key and wrong value. */
export function checkConfig({ value, placeOf }: ConfigSource, dataModel: DataModel): Config {
  const faults = configShape(dataModel)(value).map(
    ({ keys, message }) => new ProjectError(`${pathOf(keys)} ${message}`, placeOf(keys)).message,
  );
  if (faults.length > 0) throw new ProjectError(faults.join('\n'));
  return value as Config;
}

function pathOf(keys: ShapeProblem['keys']): string {
  if (keys.length === 0) return 'The configuration';
  return keys.map((key, index) => (typeof key === 'number' ? `[${key}]` : index === 0 ? key : `.${key}`)).join('');
}
