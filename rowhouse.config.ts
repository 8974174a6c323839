import { defineConfig } from 'rowhouse';
import { access } from './src/shop/access.js';
import { fillWithDemoData } from './src/shop/demo-data.js';
import { warnOfLowStock } from './src/shop/low-stock.js';
import { models } from './src/shop/models.js';
import { OrderService } from './src/shop/order-service.js';
import { resolvers, typeDefs } from './src/shop/place-order.js';
import { StockService } from './src/shop/stock-service.js';

export default defineConfig({
  typeDefs,
  resolvers,
  models,
  access,
  services: {
    orders: (context) => new OrderService(context),
    stock: (context) => new StockService(context),
  },
  events: { orderPlaced: warnOfLowStock },
  settings: { defaults: { signUp: { role: 'customer' } } },
  demo: fillWithDemoData,
});
