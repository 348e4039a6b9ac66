import type { Instance } from '../instance/instance';
import { throttleHeaders } from './rate-limit-headers';
import { errorResponse, withHeaders } from './respond';

/** What `work` answers, or the error that it throws as a response. Either has the request's id. */
export async function answer(
  instance: Instance,
  requestId: string,
  work: () => Promise<Response>,
): Promise<Response> {
  try {
    return withHeaders(await work(), [['X-Request-Id', requestId]]);
  } catch (error) {
    return withHeaders(errorResponse(instance, error, requestId), throttleHeaders(error));
  }
}
