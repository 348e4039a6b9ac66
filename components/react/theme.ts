import { type RefObject, useEffect, useLayoutEffect, useState } from 'react';

/** The colours of shadcn/ui that styles.css falls back on, as `--nk-host-NAME`. */
const SHADCN_COLOURS = [
  'background',
  'card',
  'foreground',
  'muted',
  'muted-foreground',
  'border',
  'primary',
  'primary-foreground',
];

/** Under Tailwind 3, shadcn/ui's variables hold only the arguments of `hsl()`. CSS by itself cannot tell. */
const asColour = (value: string) =>
  [value, `hsl(${value})`].find((colour) => value && CSS.supports('color', colour));

function isLight(colour: string): boolean {
  // A canvas turns any notation into sRGB.
  const canvas = document.createElement('canvas').getContext('2d', { willReadFrequently: true });
  if (!canvas) return false;
  canvas.fillStyle = colour;
  canvas.fillRect(0, 0, 1, 1);
  const [red = 0, green = 0, blue = 0] = canvas.getImageData(0, 0, 1, 1).data;
  return 0.299 * red + 0.587 * green + 0.114 * blue > 140;
}

interface Theme {
  scheme?: 'light' | 'dark';
  variables?: Record<string, string>;
}

function readTheme(place: Element): Theme {
  const style = getComputedStyle(place);
  const colours = new Map(
    SHADCN_COLOURS.map((name) => [name, asColour(style.getPropertyValue(`--${name}`).trim())]),
  );
  // By itself, a variable of this name is as likely to be a colour of text.
  if (!colours.get('muted-foreground')) colours.delete('muted');
  // However the host switches, its text is light when it is dark.
  const dark = isLight(colours.get('foreground') ?? style.color) || place.closest('.dark, [data-theme=dark]');
  const variables = [...colours].flatMap(([name, colour]) =>
    colour ? [[`--nk-host-${name}`, colour] as const] : [],
  );
  return { variables: Object.fromEntries(variables), scheme: dark ? 'dark' : 'light' };
}

// React 18 warns of a layout effect on the server.
const useBeforePaint = typeof document === 'undefined' ? useEffect : useLayoutEffect;

/** The host's colours and dark mode around `root`, kept up to date. */
export function useHostTheme(root: RefObject<HTMLElement | null>) {
  const [theme, setTheme] = useState('{}');
  useBeforePaint(() => {
    const place = root.current?.parentElement;
    if (!place) return;
    const read = () => setTheme(JSON.stringify(readTheme(place)));
    read();

    const observer = new MutationObserver(read);
    for (let above: Element | null = place; above; above = above.parentElement)
      observer.observe(above, { attributes: true });
    observer.observe(document.head, { childList: true });
    const listening = new AbortController();
    const { signal } = listening;
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', read, { signal });
    // A colour that fades is only known at the end.
    document.addEventListener('transitionend', ({ target }) => (target as Node).contains(place) && read(), {
      signal,
    });
    return () => {
      observer.disconnect();
      listening.abort();
    };
  }, [root]);
  return JSON.parse(theme) as Theme;
}
