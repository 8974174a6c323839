export default {
  access: {
    clerk: {
      Customer: { read: true },
      Product: { read: true, create: true, update: true },
      Order: { read: true },
      OrderLine: { read: true },
    },
  },
};
