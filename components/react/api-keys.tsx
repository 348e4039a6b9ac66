import { ChevronLeft } from 'lucide-react';
import { createContext, useContext, useEffect, useRef, useState } from 'react';
import type { KeyLinkProps, OptionalPart } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { useOptions } from '@/components/keys/api';
import { KeyBrowser } from '@/components/keys/key-browser';
import { KeyView } from '@/components/keys/key-view';
import { Frame, type ViewProps } from './frame';

/** The props of `<ApiKeys>`. */
export interface ApiKeysProps extends ViewProps {
  /** One of your guarded routes. A new key is shown with a curl line that calls it. */
  tryUrl?: string;
  /** Leaves out the list's title, the choice of live or test, or a key's addresses, limits and metadata. */
  hide?: readonly OptionalPart[];
}

const OpenKey = createContext<(id: string) => void>(() => undefined);

// A key opens in place, so the host needs no route for it.
function KeyLink({ id, ...props }: KeyLinkProps) {
  const open = useContext(OpenKey);
  return <button type="button" onClick={() => open(id)} {...props} />;
}

function KeyList() {
  const t = useText();
  const options = useOptions().data;
  const readOnly = options?.can_manage === false;
  return (
    <KeyBrowser
      title={t('API keys')}
      description={
        readOnly
          ? t('You can see these keys. Only an admin can change them.')
          : t('Keys let your programs call the API. Treat them like passwords.')
      }
      create={options?.can_manage ? { label: t('Create key') } : undefined}
    />
  );
}

function Views() {
  const t = useText();
  // Undefined until the viewer has moved, and null for the list after that.
  const [keyId, setKeyId] = useState<string | null>();
  const view = useRef<HTMLDivElement>(null);
  // The button that was pressed is gone, and the keyboard's focus would go with it.
  useEffect(() => {
    if (keyId !== undefined) view.current?.focus();
  }, [keyId]);

  const toList = () => setKeyId(null);
  const back = (
    <button type="button" className="back-link" onClick={toList}>
      <ChevronLeft className="size-4" aria-hidden />
      {t('Back to keys')}
    </button>
  );
  return (
    <OpenKey.Provider value={setKeyId}>
      <div ref={view} tabIndex={-1} className="grid grid-cols-1 gap-5 outline-none">
        {keyId ? (
          <KeyView key={keyId} id={keyId} back={() => back} wayOut={back} onDeleted={toList} />
        ) : (
          <KeyList />
        )}
      </div>
    </OpenKey.Provider>
  );
}

/**
 * An owner's keys, with all that can be done to them, and each one's chart and log. It calls `nexus.handlers()` at
 * `api`, and needs `@nexus/auth/react/styles.css`.
 *
 * `owner` and `hide` only shape the page. What a person may do is decided by the handler's `authorize`.
 *
 * @example
 * <ApiKeys api="/api/nexus" owner={`tenant:${team.id}`} />
 */
export function ApiKeys(props: ApiKeysProps) {
  return (
    <Frame view={{ ...props, KeyLink }}>
      <Views />
    </Frame>
  );
}
