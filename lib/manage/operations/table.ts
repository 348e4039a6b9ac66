import type { Operation } from '../actors/operation';
import { getProfileOperation } from '../owners/profile';
import { exampleOperations } from './examples';
import type { DescribedRoute, ServiceOperation } from './kinds';
import { MANAGEMENT } from './management';
import { serviceOperations } from './service';
import { verificationOperations } from './verification';

/** Every operation that our own server has a route for. */
export const OPERATIONS = {
  examples: exampleOperations,
  ...MANAGEMENT,
  session: { profile: getProfileOperation },
  verification: verificationOperations,
  service: serviceOperations,
};

export type AnyOperation = Operation | ServiceOperation | DescribedRoute;

/** The table as a list, each operation with its group and name. */
export const listOperations = () =>
  Object.entries(OPERATIONS).flatMap(([group, operations]) =>
    Object.entries<AnyOperation>(operations).map(([name, operation]) => ({ group, name, operation })),
  );
