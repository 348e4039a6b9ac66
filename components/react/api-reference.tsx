import { ReferencePage } from '@/components/reference/reference-page';
import { Frame, type ViewProps } from './frame';
import type { Connection } from './provider';

export interface ApiReferenceProps extends Omit<ViewProps, keyof Connection> {
  /** The address of an OpenAPI 3.1 document, such as that of `nexus.api()`. */
  spec: string;
}

/** An API's routes, each with its fields and a form to try it. */
export function ApiReference({ spec, ...view }: ApiReferenceProps) {
  // Another `api` starts afresh, so a key that was pasted for one server never goes to the next.
  return (
    <Frame view={{ ...view, api: spec }}>
      <ReferencePage spec={spec} />
    </Frame>
  );
}
