import { randomUUID } from 'node:crypto';
import { notFound } from '@/lib/platform/base/errors';
import { defaultInstance } from '@/lib/entries/default-instance';
import { errorResponse } from '@/lib/platform/http/respond';

const noSuchRoute = () => errorResponse(defaultInstance, notFound('Route'), randomUUID());

export {
  noSuchRoute as DELETE,
  noSuchRoute as GET,
  noSuchRoute as PATCH,
  noSuchRoute as POST,
  noSuchRoute as PUT,
};
