import type { ModelConfig } from '../../project/config.js';
import type { Project } from '../../project/project.js';

/**
 * A model's entry under `models` in the app's configuration, or `{}`. It is typed loosely, to suit any app's schema.
 */
export function modelConfigOf(project: Project, { name }: { readonly name: string }): ModelConfig {
  const models = (project.config.models ?? {}) as Record<string, ModelConfig | undefined>;
  return (Object.hasOwn(models, name) && models[name]) || {};
}
