import { createContext, type ReactNode, use, useEffect, useState } from 'react';
import { Icon } from './icon';

const SHOWN_MILLISECONDS = 4000;

const NoticeContext = createContext<(notice: { text: string }) => void>(() => undefined);

/** Returns a function that briefly shows a message of success, which screen readers also announce. */
export function useNotify(): (text: string) => void {
  const show = use(NoticeContext);
  return (text) => show({ text });
}

export function Notices({ children }: { children: ReactNode }) {
  const [notice, setNotice] = useState<{ text: string }>();
  useEffect(() => {
    const timer = setTimeout(() => setNotice(undefined), SHOWN_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [notice]);

  return (
    <NoticeContext value={setNotice}>
      {children}
      <div className="notices" role="status">
        {notice && (
          <p>
            <Icon name="check" />
            {notice.text}
          </p>
        )}
      </div>
    </NoticeContext>
  );
}
