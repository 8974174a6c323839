type Area = 'localStorage' | 'sessionStorage';

/** A browser may refuse storage. The console then works, and forgets. */
export function recall(area: Area, name: string): string | null {
  try {
    return window[area].getItem(`rowhouse.${name}`);
  } catch {
    return null;
  }
}

export function remember(area: Area, name: string, value: string | null): void {
  try {
    if (value === null) window[area].removeItem(`rowhouse.${name}`);
    else window[area].setItem(`rowhouse.${name}`, value);
  } catch {
    // See `recall`.
  }
}
