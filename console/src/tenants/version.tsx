/** A migration's name. `short` leaves out the timestamp that Prisma puts first. */
export function Version({ name, short = false }: { name: string | null; short?: boolean }) {
  if (name === null) return <span className="muted">None</span>;
  return (
    <code className="version" title={name}>
      {short ? name.replace(/^\d{14}_(?=.)/, '') : name}
    </code>
  );
}
