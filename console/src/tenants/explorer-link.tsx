import { Icon } from '../ui/icon';

/** A link to a tenant's GraphQL explorer. `url` is null if the server has the explorer turned off. */
export function ExplorerLink({ url }: { url: string | null }) {
  if (url === null) return null;
  return (
    <a className="button" href={url} target="_blank" rel="noreferrer">
      Open the explorer
      <Icon name="external" />
    </a>
  );
}
