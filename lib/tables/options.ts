import { z } from 'zod';
import { originsField } from '../http/cors';

export interface ApiOptions {
  /** Where the route is mounted, such as `/api/v1`. */
  basePath: string;
  /** The API's name, in its document and to MCP clients. */
  title?: string;
  /** The origins whose pages may call it, or `*`. */
  cors?: readonly string[];
  /** Serves the tables as MCP tools too, at `/mcp`. */
  mcp?: boolean;
}

export const apiOptions = z.strictObject({
  basePath: z
    .string()
    .regex(/^\/[^?#]*$/, 'must be a path like /api/v1')
    .transform((path) => path.replace(/\/+$/, '')),
  title: z.string().min(1).default('API'),
  cors: originsField.optional(),
  mcp: z.boolean().default(false),
});

export type CheckedApiOptions = z.output<typeof apiOptions>;
