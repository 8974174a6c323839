import { useEffect, useRef } from 'react';
import { Icon } from './icon';

const PAUSE_MILLISECONDS = 150;

interface SearchBoxProps {
  label: string;
  value: string;
  onSearch: (value: string) => void;
}

/** Searches when typing pauses. The key "/" comes here from anywhere on the page. */
export function SearchBox({ label, value, onSearch }: SearchBoxProps) {
  const input = useRef<HTMLInputElement>(null);
  const timer = useRef<number>(undefined);
  const sent = useRef(value);

  // A link or the Back button changes the text. The echo of a search must not, as more may have been typed since.
  useEffect(() => {
    if (input.current && value !== sent.current) input.current.value = sent.current = value;
  }, [value]);

  useEffect(() => {
    function onKey(event: KeyboardEvent): void {
      const typing = event.target instanceof Element && event.target.closest('input, textarea, select, dialog');
      if (event.key !== '/' || event.ctrlKey || event.metaKey || typing) return;
      event.preventDefault();
      input.current?.focus();
    }
    addEventListener('keydown', onKey);
    return () => {
      removeEventListener('keydown', onKey);
      clearTimeout(timer.current);
    };
  }, []);

  return (
    <div className="search">
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label={label}
        aria-keyshortcuts="/"
        placeholder={label}
        defaultValue={value}
        autoCapitalize="off"
        spellCheck={false}
        onChange={({ target }) => {
          clearTimeout(timer.current);
          timer.current = window.setTimeout(() => onSearch((sent.current = target.value)), PAUSE_MILLISECONDS);
        }}
      />
      <kbd aria-hidden="true">/</kbd>
    </div>
  );
}
