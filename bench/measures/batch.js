// A mutation that creates 1,000 rows, over HTTP, beside a bare call of Prisma's `createMany` with the same rows.
import assert from 'node:assert/strict';
import { createFleet } from '../fleets/create-fleet.js';
import { startBenchPostgres } from '../fleets/postgres.js';
import { newProducts, PRODUCTS, tradeApp } from '../fleets/trade.js';
import { timeOne } from '../harness/load.js';
import { Request } from '../harness/request.js';
import { startRowhouse } from '../harness/servers.js';
import { interleave, mapValues, median, timed } from '../harness/statistics.js';
import { createStockClient } from '../peers/stock-client.js';

const ROWS = 1000;
const QUERY = 'mutation Stock($data: [ProductCreateInput!]!) { createProducts(data: $data) { count } }';

export async function measure(bench) {
  const postgres = await startBenchPostgres(bench);
  const [warmUp, rounds] = bench.size([10, 21], [1, 3]);
  const data = newProducts(ROWS);

  for (const placement of ['PostgreSQL databases', 'SQLite files']) {
    const fleet = await createFleet(bench, { app: tradeApp, placement, count: 1, postgres });
    const [tenant] = fleet.tenants;
    const server = await startRowhouse(bench, fleet);
    const db = createStockClient(fleet.prismaClient, tenant.databaseUrl);
    bench.defer(() => db.$disconnect());
    const request = new Request(tenant, {
      query: QUERY,
      variables: { data },
      data: { createProducts: { count: ROWS } },
    });

    const results = await interleave(warmUp + rounds, {
      Rowhouse: () => timeOne(server, request),
      createMany: () => timed(() => db.product.createMany({ data })),
    });
    assert.equal(await db.product.count(), PRODUCTS + 2 * ROWS * (warmUp + rounds));
    const rows = mapValues(results, (times) => ({ ms: median(times.slice(warmUp)) }));
    bench.table(`1,000 rows, ${placement}`, rows);
    bench.target(`A batch's time over createMany's, ${placement}`, rows.Rowhouse.ms / rows.createMany.ms, {
      atMost: 2,
    });
  }
}
