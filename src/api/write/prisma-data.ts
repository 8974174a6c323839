import { DbNull } from '@prisma/client-runtime-utils';
import type { Model } from '../../project/model.js';
import type { Row } from '../../project/untyped-client.js';
import type { Draft } from './draft.js';

/** Prisma takes some keys of a plain object for its own. What `toJSON` returns, it sends on without a look. */
const sealed = (value: unknown) => ({ toJSON: () => ({ $type: 'Json', value: JSON.stringify(value) }) });

/** Gives a function from a draft to Prisma's `data`, which differs from its values only in `Json` fields. */
export function prismaData(model: Model): (draft: Draft) => Row {
  const jsonFields = [...model.fields.values()].filter(({ type }) => type === 'Json');
  return ({ values }) => {
    const data = jsonFields.length === 0 ? values : { ...values };
    for (const { name, list } of jsonFields) {
      const value = values[name];
      if (value === null) data[name] = DbNull;
      else if (value !== undefined) data[name] = list ? (value as unknown[]).map(sealed) : sealed(value);
    }
    return data;
  };
}
