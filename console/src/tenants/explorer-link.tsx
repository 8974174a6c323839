import { Icon } from '../ui/icon';

/** There is no `url` where the explorer is turned off. */
export function ExplorerLink({ url }: { url: string | null }) {
  if (url === null) return null;
  return (
    <a className="button" href={url} target="_blank" rel="noreferrer">
      Open the explorer
      <Icon name="external" />
    </a>
  );
}
