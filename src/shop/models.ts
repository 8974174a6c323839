import { Decimal } from '@prisma/client-runtime-utils';
import type { Config } from 'rowhouse';

/** What the shop adds to its generated API: a filter, a computed field, and checks on writes. */
export const models: Config['models'] = {
  Product: {
    filters: {
      inStock: {
        type: 'Boolean',
        description: 'Whether any are left to sell.',
        where: (wanted: boolean) => ({ stock: wanted ? { gt: 0 } : { lte: 0 } }),
      },
    },
    validate: ({ name, price, stock }) => ({
      name: name?.trim() === '' && 'A product needs a name.',
      price: price?.lessThan(0) && 'A price cannot be negative.',
      stock: stock !== undefined && stock < 0 && 'Stock cannot be negative.',
    }),
  },

  Order: {
    readOnly: ['placedAt'],
    computed: {
      total: {
        type: 'Decimal!',
        description: 'What all of its lines cost.',
        needs: ['id'],
        async resolve({ id }, { loaders }) {
          const lines = await loaders.orderLine.manyBy('orderId').load(id);
          return lines.reduce((sum, line) => sum.plus(line.unitPrice.times(line.quantity)), new Decimal(0));
        },
      },
    },
  },

  OrderLine: {
    validate: ({ quantity }) => ({
      quantity: quantity !== undefined && quantity < 1 && 'A quantity must be 1 or more.',
    }),
  },
};
