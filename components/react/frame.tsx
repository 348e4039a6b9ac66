import {
  createElement,
  type CSSProperties,
  type KeyboardEvent,
  type ReactElement,
  type ReactNode,
  type SyntheticEvent,
  useRef,
} from 'react';
import type { Host } from '@/components/host/host';
import { type Connection, MountedHost, type Wording } from './provider';
import { useHostTheme } from './theme';

/** The props that the components share: where the handler is, the wording and the look. */
export interface ViewProps extends Connection, Wording {
  /** That of the view's first heading. The default is 2. */
  headingLevel?: 1 | 2 | 3 | 4 | 5;
  /** Your sign-in page, for someone whose sign-in has ended. The default loads the present page again. */
  signInUrl?: string;
  /** The default is to follow the page. */
  theme?: 'light' | 'dark';
  /** These go on a wrapper, which is a place to set the `--nk-` variables. */
  className?: string;
  style?: CSSProperties;
}

interface FrameProps {
  /** Whole, since as a prop of its own the host's class name would get our prefix. */
  view: ViewProps & Pick<Partial<Host>, 'KeyLink' | 'hide' | 'tryUrl'>;
  /** For a view that is made of sections, and has no title above them. */
  untitled?: boolean;
  children: ReactNode;
}

const stop = (event: SyntheticEvent) => event.stopPropagation();

/** What a form of the host's around us would take for news of its own fields, or for a wish to submit. */
const KEPT_FROM_HOST = {
  onChange: stop,
  onInput: stop,
  onInvalid: stop,
  onKeyDown: (event: KeyboardEvent) => event.key === 'Enter' && stop(event),
};

/** The one element under which styles.css applies. */
export function Frame({ view, untitled, children }: FrameProps): ReactElement {
  const { theme, className, style: ownStyle, headingLevel = 2, ...host } = view;
  const root = useRef<HTMLDivElement>(null);
  const { scheme, variables } = useHostTheme(root);
  // Not JSX, in which the build puts a prefix on every class name.
  return createElement(
    'div',
    { className, style: { flexGrow: 1, minWidth: 0, ...ownStyle } },
    <div ref={root} className="root" data-scheme={theme ?? scheme} style={variables} {...KEPT_FROM_HOST}>
      <div className="@container grid grid-cols-1 gap-5">
        <MountedHost {...host} headingLevel={untitled ? headingLevel - 1 : headingLevel}>
          {children}
        </MountedHost>
      </div>
    </div>,
  );
}
