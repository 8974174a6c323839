import { PROVIDERS, type Provider } from './model.js';

/** Other spellings that Prisma accepts in a `datasource` and in a `migration_lock.toml`. */
const ALIASES: Record<Provider, readonly string[]> = { sqlite: [], postgresql: ['postgres'] };

/** The provider that Prisma means by `name`, if Rowhouse runs on it. */
export function providerNamed(name: string): Provider | undefined {
  return PROVIDERS.find((provider) => provider === name || ALIASES[provider].includes(name));
}

/** An object with one value for each provider. */
export function perProvider<Value>(make: (provider: Provider) => Value): Record<Provider, Value> {
  return Object.fromEntries(PROVIDERS.map((provider) => [provider, make(provider)])) as Record<Provider, Value>;
}
