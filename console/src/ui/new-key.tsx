import { useRef, useState } from 'react';
import { Icon } from './icon';
import { Note } from './note';

/** Shows a new API key, with a button to copy it. Only the parent's state holds the key, so it is shown just once. */
export function NewKey({ apiKey }: { apiKey: string }) {
  const text = useRef<HTMLElement>(null);
  const [state, setState] = useState<'fresh' | 'copied' | 'selected'>('fresh');

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(apiKey);
      setState('copied');
    } catch {
      // Browsers offer the clipboard only to pages served over TLS, so the key is selected for the user to copy.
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
