import { callApi } from '@/components/api/client';
import { editOf } from '@/components/api/edit';
import type { Delivery } from '@/lib/manage/webhooks/deliveries';
import type { NewEndpoint } from '@/lib/manage/webhooks/edit-endpoints';
import type { Endpoint } from '@/lib/manage/webhooks/endpoints';

const WEBHOOKS_PATH = '/api/webhooks';

export type EndpointFields = Pick<Endpoint, 'url' | 'description' | 'events' | 'all_owners'>;

export const createEndpoint = (fields: EndpointFields, owner?: string) =>
  callApi<NewEndpoint>('POST', WEBHOOKS_PATH, { ...fields, owner });

export const updateEndpoint = (id: string, patch: Partial<EndpointFields & Pick<Endpoint, 'enabled'>>) =>
  callApi<Endpoint>('PATCH', `${WEBHOOKS_PATH}/${id}`, patch);

/** Saves what a form changed of an endpoint, which was as `opened` when the form was. */
export async function saveEndpoint(opened: Endpoint, fields: EndpointFields): Promise<void> {
  const edit = editOf(opened, fields);
  if (edit) await updateEndpoint(opened.id, edit);
}

export const rotateSecret = (id: string) =>
  callApi<NewEndpoint>('POST', `${WEBHOOKS_PATH}/${id}/rotate-secret`);

export const deleteEndpoint = (id: string) => callApi('DELETE', `${WEBHOOKS_PATH}/${id}`);

export const sendTest = (id: string) => callApi<Delivery>('POST', `${WEBHOOKS_PATH}/${id}/test`);

export const resend = (id: string, deliveryId: string) =>
  callApi<Delivery>('POST', `${WEBHOOKS_PATH}/${id}/deliveries/${deliveryId}/resend`);
