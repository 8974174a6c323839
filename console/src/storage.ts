type Area = 'localStorage' | 'sessionStorage';

/** Reads a stored value. A browser may refuse access to storage, and then nothing is found. */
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
    // The browser refuses access to storage. The console still works, but the value is lost on a reload.
  }
}
