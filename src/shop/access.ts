import type { Config } from 'rowhouse';

const browse = {
  Category: { read: true },
  Product: { read: true },
  Tag: { read: true },
};

/** What each of the shop's roles may do. Whatever is not allowed here is for `owner` alone. */
export const access: Config['access'] = {
  anonymous: browse,

  customer: {
    ...browse,
    Customer: {
      read: ({ caller }) => ({ userId: caller.id }),
      update: ({ caller }) => ({ userId: caller.id }),
      fields: { update: ['name'] },
    },
    Order: { read: ({ caller }) => ({ customer: { userId: caller.id } }) },
    OrderLine: { read: ({ caller }) => ({ order: { customer: { userId: caller.id } } }) },
    $call: ['placeOrder'],
  },

  staff: {
    ...browse,
    Product: { read: true, update: true, fields: { update: ['stock'] } },
    Customer: { read: true },
    Order: { read: true, update: true, fields: { update: ['status'] } },
    OrderLine: { read: true },
    $call: ['placeOrder'],
  },
};
