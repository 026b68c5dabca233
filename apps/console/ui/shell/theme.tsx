import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Choice } from '../components/fields.js';

const NAME = 'keytracker-theme';
const THEMES = [
  ['auto', 'Auto'],
  ['light', 'Light'],
  ['dark', 'Dark'],
] as const;

const storedTheme = (): string => localStorage.getItem(NAME) ?? 'auto';

export function applyStoredTheme(): void {
  document.documentElement.dataset.theme = storedTheme();
}

export function ThemeChoice(): VNode {
  const [theme, setTheme] = useState(storedTheme);
  const choose = (chosen: string): void => {
    localStorage.setItem(NAME, chosen);
    applyStoredTheme();
    setTheme(chosen);
  };
  return <Choice<string> label="Theme" value={theme} onChange={choose} options={THEMES} />;
}
