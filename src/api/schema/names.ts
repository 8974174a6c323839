import pluralize from 'pluralize';
import { ProjectError } from '../../errors.js';
import type { Enum, Model } from '../../project/model.js';
import type { Project } from '../../project/project.js';
import { modelConfigOf } from './model-config.js';

const SCALARS = ['String', 'Int', 'Float', 'Boolean', 'BigInt', 'Decimal', 'DateTime', 'Json', 'Bytes'];
const RESERVED_TYPES = ['Query', 'Mutation', 'Subscription', 'ID', ...SCALARS];

export interface ModelNames {
  /** The object type, and the stem of its other types: `OrderLine`. */
  readonly type: string;
  /** The root fields `orderLine` and `orderLines`. */
  readonly one: string;
  readonly many: string;
  /** What follows a mutation's verb: `OrderLine` and `OrderLines`. */
  readonly singular: string;
  readonly plural: string;
}

const lowerFirst = (name: string) => name.charAt(0).toLowerCase() + name.slice(1);
const upperFirst = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);

/** Takes `name` in `taken`, adding `suffix` until it is free. */
function claim(taken: Set<string>, name: string, suffix: string): string {
  while (taken.has(name)) name += suffix;
  taken.add(name);
  return name;
}

/**
 * Gives each owner the name that it wishes for, or if that is taken, the name with a suffix. Every wish that can be met
 * is met first, so that a suffixed name never takes one that the schema or the configuration chose.
 */
function assign<Owner>(taken: Set<string>, wishes: (readonly [Owner, string])[], suffix: (owner: Owner) => string) {
  const given = new Map<Owner, string>();
  for (const [owner, wish] of wishes) if (!taken.has(wish)) given.set(owner, claim(taken, wish, ''));
  for (const [owner, wish] of wishes) if (!given.has(owner)) given.set(owner, claim(taken, wish, suffix(owner)));
  return given;
}

/** Only the last word of a name is inflected, so `OrderPerson` gives `OrderPeople` and `FAQ` gives `FAQs`. */
function englishPlural(name: string): string {
  return name.replace(/[A-Z]?[a-z]+$|[A-Z0-9]$/, (word) => (/[a-z]/.test(word) ? pluralize(word) : `${word}s`));
}

/**
 * Chooses every GraphQL name of the tenant API, and settles clashes between models, enums, built-in names and the app's
 * own types. The result depends on the names in the Prisma schema but never on their order, so rearranging that file
 * cannot change the API.
 */
export class Names {
  /** A message for the developer about each model or enum that could not have its usual name. */
  readonly notices: string[] = [];
  readonly #types: Set<string>;
  readonly #derived = new Map<string, string>();
  readonly #typeOf: ReadonlyMap<Model | Enum, string>;
  readonly #models = new Map<Model, ModelNames>();

  /** `reserved` holds what the built-in modules define, and `appTypes` what the app's own SDL does. */
  constructor(project: Project, reserved: { types: string[]; rootFields: string[] }, appTypes: string[]) {
    const configOf = (owner: Model | Enum) => modelConfigOf(project, owner);
    const nameOf = (owner: Model | Enum) => configOf(owner).name ?? owner.name;
    const rank = (owner: Model | Enum) => `${configOf(owner).name ? 0 : 1}${owner.name}`;
    const visible = <T extends Model | Enum>(all: Iterable<T>) =>
      [...all].filter(({ hidden }) => !hidden).sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
    const models = visible(project.models.values());

    this.#types = new Set([...RESERVED_TYPES, ...reserved.types]);
    const owners = [...models, ...visible(project.enums.values())];
    const typeWishes = owners.map((owner) => [owner, nameOf(owner)] as const);
    this.#typeOf = assign(this.#types, typeWishes, (owner) => ('values' in owner ? 'Enum' : 'Model'));
    for (const name of appTypes) this.#types.add(name);

    const roots = new Set(reserved.rootFields);
    const singularWishes = models.map((model) => [model, lowerFirst(nameOf(model))] as const);
    const singulars = assign(roots, singularWishes, () => 'Model');
    const pluralOf = (model: Model) => lowerFirst(configOf(model).plural ?? englishPlural(singulars.get(model) ?? ''));
    const wishes = models.map(pluralOf);
    const pluralWishes = models.map((model) => {
      const wish = pluralOf(model);
      const contested = roots.has(wish) || wishes.indexOf(wish) !== wishes.lastIndexOf(wish);
      return [model, contested && !configOf(model).plural ? `${singulars.get(model) ?? ''}List` : wish] as const;
    });
    const plurals = assign(roots, pluralWishes, () => '_');

    for (const model of models) {
      const [type = '', one = '', many = ''] = [this.#typeOf, singulars, plurals].map((names) => names.get(model));
      const { name = type, plural = many } = configOf(model);
      if (name !== type || lowerFirst(plural) !== many) {
        const [key, wish] = name === type ? ['plural', plural] : ['name', name];
        throw new ProjectError(`models.${model.name}.${key}: "${wish}" is taken. Choose another name.`);
      }
      this.#models.set(model, { type, one, many, singular: upperFirst(one), plural: upperFirst(many) });
      if (
        type !== nameOf(model) ||
        one !== lowerFirst(nameOf(model)) ||
        (many !== pluralOf(model) && pluralOf(model) !== one)
      ) {
        const remedy = `Set models.${model.name}.name or .plural to choose others.`;
        this.notices.push(
          `A name of ${model.name} is taken, so it is the type ${type}, with ${one} and ${many}. ${remedy}`,
        );
      }
    }
    for (const [owner, type] of this.#typeOf) {
      if ('values' in owner && type !== owner.name)
        this.notices.push(`The name ${owner.name} is taken, so that enum is ${type}.`);
    }
  }

  model(model: Model): ModelNames {
    return this.#models.get(model) as ModelNames;
  }

  enum(type: Enum): string {
    return this.#typeOf.get(type) as string;
  }

  /**
   * The name for a type that Rowhouse makes up, such as `OrderEdge`. If the app uses that name, this one gets a `_`.
   */
  derived(stem: string, suffix = ''): string {
    const id = `${stem} ${suffix}`;
    const name = this.#derived.get(id) ?? claim(this.#types, stem + suffix, '_');
    this.#derived.set(id, name);
    return name;
  }
}
