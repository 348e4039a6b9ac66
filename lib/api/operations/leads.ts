import { z } from 'zod';
import { pageFields } from '../../db/paging';
import { nameField } from '../../fields';

export const listLeadsRequest = z.object(pageFields('uuid'));
export const createLeadRequest = z.object({ name: nameField });
