import { z } from 'zod';
import { pageFields } from '../../platform/db/paging';
import { nameField } from '../../platform/input/fields';
import type { DescribedRoute } from './kinds';

const lead = z
  .object({ id: z.string(), name: z.string(), created_at: z.iso.datetime() })
  .meta({ id: 'Lead' });

/** Only described here: their route files are the examples, and use the package as an app would. */
export const exampleOperations = {
  ping: {
    method: 'GET',
    path: '/secure/ping',
    summary: 'Try a key',
    access: { scopes: [] },
    response: z.object({ message: z.literal('pong'), key_id: z.string() }),
  },
  listLeads: {
    method: 'GET',
    path: '/secure/leads',
    summary: "List the leads of the key's owner and mode",
    access: { scopes: ['leads.read'] },
    query: z.object(pageFields('uuid')),
    response: z.object({ leads: z.array(lead), next_cursor: z.string().nullable() }),
  },
  createLead: {
    method: 'POST',
    path: '/secure/leads',
    summary: 'Add a lead',
    access: { scopes: ['leads.write', 'contacts.read'] },
    body: z.object({ name: nameField }),
    response: lead,
    status: 201,
  },
} as const satisfies Record<string, DescribedRoute>;
