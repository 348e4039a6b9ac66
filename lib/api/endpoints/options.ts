import { z } from 'zod';
import { originsField } from '../../platform/http/cors';

/** The options of `api`. */
export interface ApiOptions {
  /** Where the route is mounted, such as `/api/v1`. */
  basePath: string;
  /**
   * Where clients reach it, if a rewrite or a proxy makes that another address: a path such as `/v1`, or a URL such as
   * `https://api.example.com`. The document names it, and requests are served under either path.
   */
  publicUrl?: string;
  /** The API's name, in its document and to MCP clients. */
  title?: string;
  /** The origins whose pages may call it, or `*`. */
  cors?: readonly string[];
  /** Serves the tables as MCP tools too, at `/mcp`. */
  mcp?: boolean;
}

const PATH = /^\/(?!\/)[^?#]*$/;
const WEB_URL = /^https?:\/\/[^?#@]+$/i;

const withoutEndSlash = (text: string) => text.replace(/\/+$/, '');

export const apiOptions = z.strictObject({
  basePath: z
    .string()
    .regex(/^\/[^?#]*$/, 'must be a path like /api/v1')
    .transform(withoutEndSlash),
  publicUrl: z
    .string()
    .refine(
      (text) => PATH.test(text) || (WEB_URL.test(text) && URL.canParse(text)),
      'must be a path like /v1, or a URL like https://api.example.com/v1',
    )
    .transform(withoutEndSlash)
    .optional(),
  title: z.string().min(1).default('API'),
  cors: originsField.optional(),
  mcp: z.boolean().default(false),
});

export type CheckedApiOptions = z.output<typeof apiOptions>;
