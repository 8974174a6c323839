const COLOURS = ['#d9644a', '#e5a93c', '#2f9e94', '#5b82d6', '#9a6fc4', '#6fa04c'];
const ROOFS = ['M3 11l9-8 9 8', 'M3 10h3V6h3V3h6v3h3v4h3', 'M3 11l3-6h12l3 6', 'M3 11h2a7 7 0 0114 0h2'];

/** An icon whose roof and colour are derived from the tenant's id, which makes the tenant easy to spot in a list. */
export function House({ id }: { id: string }) {
  let hash = 0;
  for (const character of id) hash = (hash * 31 + character.charCodeAt(0)) % 65_521;
  const roof = ROOFS[Math.floor(hash / COLOURS.length) % ROOFS.length] ?? '';
  return (
    <svg className="house" viewBox="0 0 24 24" aria-hidden="true">
      <path fill={COLOURS[hash % COLOURS.length]} fillRule="evenodd" d={`${roof}V22H3zM10 22v-6h4v6zM10.5 9h3v3h-3z`} />
    </svg>
  );
}
