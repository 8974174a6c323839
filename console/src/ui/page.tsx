import { type ReactNode, useEffect, useRef } from 'react';
import { Icon } from './icon';
import { Empty } from './states';

interface PageProps {
  title: string;
  badge?: ReactNode;
  subtitle?: ReactNode;
  parent?: { href: string; label: string };
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, badge, subtitle, parent, actions, children }: PageProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  // A change of route loads no page, so this does what a load would: it scrolls to the top, and moves the focus there
  // for the keyboard and screen readers, unless a field has already taken it.
  useEffect(() => {
    scrollTo(0, 0);
    if (!document.activeElement?.matches('input')) heading.current?.focus();
  }, []);

  return (
    <>
      <title>{`${title} · Rowhouse`}</title>
      <div className="page-head">
        <div>
          {parent && (
            <a className="parent" href={parent.href}>
              <Icon name="previous" />
              {parent.label}
            </a>
          )}
          <div className="row">
            <h1 ref={heading} tabIndex={-1}>
              <bdi>{title}</bdi>
            </h1>
            {badge}
          </div>
          {subtitle && <p className="muted">{subtitle}</p>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </div>
      {children}
    </>
  );
}

export function MissingPage({ title, children }: { title: string; children: ReactNode }) {
  return (
    <Page title={title}>
      <div className="panel">
        <Empty title="Nobody lives here">
          {children} <a href="#/tenants">See all tenants</a>.
        </Empty>
      </div>
    </Page>
  );
}
