import { useRef, useState } from 'react';
import { Icon } from './icon';
import { Note } from './note';

/** A key that was just made. It is held by this component's parent alone, and is gone when that is. */
export function NewKey({ apiKey }: { apiKey: string }) {
  const text = useRef<HTMLElement>(null);
  const [state, setState] = useState<'fresh' | 'copied' | 'selected'>('fresh');

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(apiKey);
      setState('copied');
    } catch {
      // A page that is not served over TLS has no clipboard.
      if (text.current) getSelection()?.selectAllChildren(text.current);
      setState('selected');
    }
  }

  return (
    <>
      <div className="new-key">
        <code ref={text}>{apiKey}</code>
        <button type="button" className="button" autoFocus aria-live="polite" onClick={() => void copy()}>
          <Icon name={state === 'copied' ? 'check' : 'copy'} />
          {{ fresh: 'Copy key', copied: 'Copied', selected: 'Selected: copy it by hand' }[state]}
        </button>
      </div>
      <Note tone="warning">This key is shown only once. Rowhouse keeps just its hash.</Note>
    </>
  );
}
