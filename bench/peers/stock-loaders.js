import DataLoader from 'dataloader';

export function byId(table) {
  return new DataLoader(async (ids) => {
    const rows = new Map((await table.findMany({ where: { id: { in: ids } } })).map((row) => [row.id, row]));
    return ids.map((id) => rows.get(id));
  });
}

/** Loads `{ nodes }`, the rows whose `field` holds a parent's id. */
export function byParent(table, field, orderBy) {
  return new DataLoader(async (ids) => {
    const groups = new Map(ids.map((id) => [id, { nodes: [] }]));
    const rows = await table.findMany({ where: { [field]: { in: ids } }, orderBy });
    for (const row of rows) groups.get(row[field]).nodes.push(row);
    return [...groups.values()];
  });
}
