import { Option } from 'commander';

export interface TenantOption {
  readonly tenant?: string[];
}

/** Narrows a command over the fleet. */
export function tenantOption(): Option {
  return new Option('--tenant <slug>', 'only this tenant; it can be repeated').argParser<string[]>(
    (slug, slugs: string[] | undefined) => [...(slugs ?? []), slug],
  );
}
