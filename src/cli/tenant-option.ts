import { Option } from 'commander';

export interface TenantOption {
  readonly tenant?: string[];
}

/** The repeatable `--tenant` option, which limits a command that works on the whole fleet to the named tenants. */
export function tenantOption(): Option {
  return new Option('--tenant <slug>', 'only this tenant; it can be repeated').argParser<string[]>(
    (slug, slugs: string[] | undefined) => [...(slugs ?? []), slug],
  );
}
