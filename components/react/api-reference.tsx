import { ReferencePage } from '@/components/reference/reference-page';
import { Frame, type ViewProps } from './frame';
import type { Connection } from './provider';

/** The props of `<ApiReference>`. */
export interface ApiReferenceProps extends Omit<ViewProps, keyof Connection> {
  /** The address of an OpenAPI 3.1 document, such as that of `nexus.api()`. */
  spec: string;
}

/**
 * An API's routes, each with its fields and a form to try it. It needs `@nexus/auth/react/styles.css`.
 *
 * A key that a visitor pastes is sent to the server that the document names, so show only a document that you trust.
 *
 * @example
 * <ApiReference spec="/api/v1/openapi.json" />
 */
export function ApiReference({ spec, ...view }: ApiReferenceProps) {
  // Another `api` starts afresh, so a key that was pasted for one server never goes to the next.
  return (
    <Frame view={{ ...view, api: spec }}>
      <ReferencePage spec={spec} />
    </Frame>
  );
}
