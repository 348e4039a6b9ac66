import { listFailureSourcesOperation } from '../audit/failures';
import { listEventsOperation } from '../audit/list';
import { createKeyOperation } from '../keys/create';
import { deleteKeyOperation } from '../keys/delete';
import { listKeysOperation } from '../keys/list';
import { getKeyOptionsOperation } from '../keys/options';
import { getKeyOperation } from '../keys/read';
import { revokeKeyOperation } from '../keys/revoke';
import { rotateKeyOperation } from '../keys/rotate';
import { updateKeyOperation } from '../keys/update';
import { getOverviewOperation } from '../overview/overview';
import { setBudgetsOperation } from '../owners/budgets';
import { deleteOwnerOperation } from '../owners/delete';
import { eraseOwnerOperation } from '../owners/erase';
import { listMembersOperation, putMemberOperation, removeMemberOperation } from '../owners/members';
import { createOrgOperation, listOrgsOperation } from '../owners/orgs';
import { listOwnersOperation } from '../owners/list';
import { getOwnerOperation } from '../owners/read';
import { updateOwnerOperation } from '../owners/update';
import { addCreditsOperation, listCreditsOperation } from '../plans/credits';
import { deletePlanOperation, listPlansOperation, putPlanOperation } from '../plans/plans';
import { spendOperation } from '../plans/spend';
import { listScopesOperation } from '../scopes/catalogue';
import { createScopeOperation, deleteScopeOperation, updateScopeOperation } from '../scopes/edit';
import { getUsageOperation } from '../usage/buckets';
import { listLogsOperation } from '../usage/logs';
import { getOwnerUsageOperation } from '../usage/owner-usage';
import { listRequestsOperation } from '../usage/requests';
import { listKeySourcesOperation } from '../usage/sources';
import { listDeliveriesOperation, resendOperation, sendTestOperation } from '../webhooks/deliveries';
import {
  createEndpointOperation,
  deleteEndpointOperation,
  rotateSecretOperation,
  updateEndpointOperation,
} from '../webhooks/edit-endpoints';
import { getEndpointOperation, listEndpointsOperation } from '../webhooks/endpoints';

/** Every operation of an actor's, under the name of its server function. */
export const MANAGEMENT = {
  keys: {
    create: createKeyOperation,
    list: listKeysOperation,
    revoke: revokeKeyOperation,
    rotate: rotateKeyOperation,
    options: getKeyOptionsOperation,
    get: getKeyOperation,
    update: updateKeyOperation,
    delete: deleteKeyOperation,
    logs: listLogsOperation,
    usage: getUsageOperation,
    sources: listKeySourcesOperation,
  },
  requests: { list: listRequestsOperation, overview: getOverviewOperation },
  audit: { list: listEventsOperation, failures: listFailureSourcesOperation },
  owners: {
    list: listOwnersOperation,
    get: getOwnerOperation,
    update: updateOwnerOperation,
    delete: deleteOwnerOperation,
    erase: eraseOwnerOperation,
    usage: getOwnerUsageOperation,
    addCredits: addCreditsOperation,
    credits: listCreditsOperation,
    spend: spendOperation,
    setBudgets: setBudgetsOperation,
  },
  plans: { list: listPlansOperation, put: putPlanOperation, delete: deletePlanOperation },
  orgs: {
    create: createOrgOperation,
    list: listOrgsOperation,
    listMembers: listMembersOperation,
    putMember: putMemberOperation,
    removeMember: removeMemberOperation,
  },
  scopes: {
    list: listScopesOperation,
    create: createScopeOperation,
    update: updateScopeOperation,
    delete: deleteScopeOperation,
  },
  webhooks: {
    list: listEndpointsOperation,
    create: createEndpointOperation,
    get: getEndpointOperation,
    update: updateEndpointOperation,
    rotateSecret: rotateSecretOperation,
    delete: deleteEndpointOperation,
    test: sendTestOperation,
    deliveries: listDeliveriesOperation,
    resend: resendOperation,
  },
};
