import { useEffect, useRef } from 'react';
import { Icon } from './icon';

const PAUSE_MILLISECONDS = 150;

interface SearchBoxProps {
  label: string;
  value: string;
  onSearch: (value: string) => void;
}

/** Calls `onSearch` when typing pauses. Pressing "/" anywhere on the page moves the focus to this box. */
export function SearchBox({ label, value, onSearch }: SearchBoxProps) {
  const input = useRef<HTMLInputElement>(null);
  const timer = useRef<number>(undefined);
  const sent = useRef(value);

  // When a link or the Back button changes `value`, the text follows. When `value` is only this box's last search
  // coming back, the text is left alone, because the user may have typed more since.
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
