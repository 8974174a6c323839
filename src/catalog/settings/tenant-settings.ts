import { z } from 'zod';
import { ProjectError } from '../../errors.js';
import type { Config } from '../../project/config.js';
import type { TenantSettings } from '../../project/context.js';
import { suggest } from '../../project/suggest.js';
import { builtInSettings } from './built-in-settings.js';

/** Settings as JSON, before validation. */
export type SettingValues = Readonly<Record<string, unknown>>;

export interface SettingProblem {
  /** The setting at fault, such as `oidc.issuer`. */
  readonly path: string;
  readonly message: string;
}

/** A tenant's settings after inheritance. They are given even if they have problems, so that the tenant can serve. */
export interface ResolvedSettings {
  readonly settings: Readonly<TenantSettings>;
  readonly problems: readonly SettingProblem[];
}

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

interface Validation {
  readonly value?: unknown;
  readonly issues?: readonly Issue[] | undefined;
}

/** The interface that Zod, Valibot and other validators share. See https://standardschema.dev. */
interface StandardSchema {
  readonly '~standard': { validate(value: unknown): Validation | Promise<Validation> };
}

const BUILT_IN_NAMES = Object.keys(builtInSettings.shape);

/**
 * Works out the settings that the app's code sees for a tenant. It merges the app's defaults, the ancestors' settings
 * and the tenant's own, and validates the result against the built-in settings and the app's schema.
 */
export class SettingsResolver {
  readonly #schema: StandardSchema | undefined;
  readonly #defaults: SettingValues;
  /** The result for the defaults alone. Most tenants set nothing, and share it to save memory. */
  #unchanged: Promise<ResolvedSettings> | undefined;

  constructor({ schema, defaults = {} }: Config['settings'] = {}) {
    if (schema !== undefined && !('~standard' in schema)) {
      throw new ProjectError('`settings.schema` must be a Standard Schema, such as a Zod or Valibot object.');
    }
    const { error } = z.looseObject(builtInSettings.shape).safeParse(defaults);
    if (error)
      throw new ProjectError(`\`settings.defaults\` is invalid. ${describeProblems(error.issues.map(problemOf))}`);
    this.#schema = schema as StandardSchema | undefined;
    this.#defaults = defaults;
  }

  /** `layers` run from the furthest ancestor's settings to the tenant's own. */
  resolve(layers: readonly SettingValues[]): Promise<ResolvedSettings> {
    if (layers.every((layer) => Object.keys(layer).length === 0)) {
      return (this.#unchanged ??= this.#validate(mergeSettings({}, this.#defaults)));
    }
    return this.#validate(withoutBorrowedIssuer([this.#defaults, ...layers].reduce(mergeSettings, {}), layers.at(-1)));
  }

  async #validate(merged: SettingValues): Promise<ResolvedSettings> {
    const entries = Object.entries(merged);
    const given = Object.fromEntries(entries.filter(([name]) => BUILT_IN_NAMES.includes(name)));
    const custom = Object.fromEntries(entries.filter(([name]) => !BUILT_IN_NAMES.includes(name)));

    const builtIn = builtInSettings.safeParse(given);
    const app = (await this.#schema?.['~standard'].validate(custom)) ?? { value: custom };
    const problems = [...(builtIn.error?.issues ?? []), ...(app.issues ?? [])].map(problemOf);
    const value = app.issues ? custom : (app.value as SettingValues);

    // Most schemas drop the names that they do not know, which would make a misspelt setting silently do nothing.
    const known = [...BUILT_IN_NAMES, ...Object.keys(this.#defaults), ...Object.keys(this.#schema ? value : {})];
    for (const name of Object.keys(custom).filter((name) => !known.includes(name))) {
      const declared = Object.keys((this.#schema as { shape?: object } | undefined)?.shape ?? {});
      problems.push({ path: name, message: `There is no such setting.${suggest(name, [...known, ...declared])}` });
    }

    const enabled = Object.entries(builtIn.data ?? given).filter(
      ([, setting]) => setting !== false && setting !== undefined,
    );
    return { settings: freeze({ ...value, ...Object.fromEntries(enabled) }), problems };
  }
}

/**
 * Stops a tenant from inheriting an OpenID Connect issuer unless a `tenantClaim` is set. Without that claim a token
 * does not say which tenant it is for, so the tenant would accept tokens meant for its parent and siblings.
 */
function withoutBorrowedIssuer(merged: SettingValues, own: SettingValues | undefined): SettingValues {
  const isOwn = isJsonObject(own?.oidc) && (own.oidc.issuer ?? own.oidc.audience) !== undefined;
  if (isOwn || !isJsonObject(merged.oidc) || merged.oidc.tenantClaim !== undefined) return merged;
  // If the tenant has a partial `oidc` of its own, such as only a `defaultRole`, that part is kept. It then fails
  // validation for lack of an issuer, which is better than being silently ignored.
  return { ...merged, oidc: own?.oidc };
}

/** A JSON merge patch (RFC 7396): objects merge, `null` removes, and anything else replaces. */
export function mergeSettings(base: SettingValues, patch: SettingValues): SettingValues {
  const merged = new Map(Object.entries(base));
  for (const [name, value] of Object.entries(patch)) {
    const old = merged.get(name);
    if (value === null || value === undefined) merged.delete(name);
    else merged.set(name, isJsonObject(value) ? mergeSettings(isJsonObject(old) ? old : {}, value) : value);
  }
  return Object.fromEntries(merged);
}

/** Joins problems into sentences for an error message or the log. */
export function describeProblems(problems: readonly SettingProblem[]): string {
  return problems
    .map(({ path, message }) => (path === '' ? message : `${path}: ${message}`).replace(/(?<![.?])$/, '.'))
    .join(' ');
}

/** Whether a value is a plain object, and not an array or an instance of a class. */
export function isJsonObject(value: unknown): value is SettingValues {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function problemOf({ path = [], message }: Issue): SettingProblem {
  return { path: path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.'), message };
}

/**
 * Freezes deeply. Tenants share inherited values, so app code that changed one would change it for other tenants too.
 */
function freeze<Value>(value: Value): Value {
  if (Array.isArray(value) || isJsonObject(value)) Object.values(Object.freeze(value)).forEach(freeze);
  return value;
}
