import { routeFor } from '../manage/operations/routes';
import { defaultInstance } from './default-instance';

/** For the files under app/api. */
export const route = (operation: Parameters<typeof routeFor>[1]) => routeFor(defaultInstance, operation);
