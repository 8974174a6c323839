import { type ReactNode, useState } from 'react';
import { hrefOf, useLocation } from './location';
import logo from './logo.svg';
import { applyTheme, chosenTheme, THEMES } from './theme';
import { Icon } from './ui/icon';

const SECTIONS = [
  ['tenants', 'Tenants'],
  ['migrations', 'Migrations'],
  ['servers', 'Servers'],
  ['audit', 'Audit log'],
] as const;

export function Shell({ onSignOut, children }: { onSignOut: () => void; children: ReactNode }) {
  const [first = 'tenants'] = useLocation().path;
  const current = first === 'register' ? 'tenants' : first;
  return (
    <div className="shell">
      <header className="sidebar">
        <a className="brand" href="#/tenants">
          <img src={logo} alt="" />
          Rowhouse
        </a>
        <nav aria-label="Console">
          {SECTIONS.map(([section, label]) => (
            <a key={section} href={hrefOf([section])} aria-current={section === current ? 'page' : undefined}>
              <Icon name={section} />
              {label}
            </a>
          ))}
        </nav>
        <div className="session">
          <ThemeButton />
          <button type="button" onClick={onSignOut}>
            <Icon name="leave" />
            <span>Sign out</span>
          </button>
        </div>
      </header>
      <main>{children}</main>
    </div>
  );
}

function ThemeButton() {
  const [theme, setTheme] = useState(chosenTheme);
  function chooseNext(): void {
    const next = THEMES[THEMES.indexOf(theme) + 1] ?? THEMES[0];
    applyTheme(next);
    setTheme(next);
  }
  return (
    <button type="button" onClick={chooseNext}>
      <Icon name={theme} />
      <span>Theme: {theme}</span>
    </button>
  );
}
