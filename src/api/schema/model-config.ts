import type { ModelConfig } from '../../project/config.js';
import type { Project } from '../../project/project.js';

/** A model's part of the configuration, without the types that the app's schema gives it. */
export function modelConfigOf(project: Project, { name }: { readonly name: string }): ModelConfig {
  const models = (project.config.models ?? {}) as Record<string, ModelConfig | undefined>;
  return (Object.hasOwn(models, name) && models[name]) || {};
}
