import type { z } from 'zod';
import type { Description, Output } from '../actors/operation';
import type { Incoming } from '../../platform/http/input';
import type { Reply } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import type { TokenSetting } from './operator-token';

// The operations that have no actor. Those that have one are an `Operation`.

/** A route that does its own answering, and is listed for the reference. The default `access` is open. */
export interface DescribedRoute extends Omit<Description, 'body'> {
  body?: z.ZodType;
  access?: { scopes: readonly string[] };
  /** By the secret scanner, in place of a key. */
  signed?: true;
}

/** A route on the path of verification, which reads its own input once it has judged its caller. */
export interface GuardedOperation extends DescribedRoute {
  /** Never rejects. */
  serve(instance: Instance, request: Incoming): Promise<Reply>;
}

/** Open to all, or to whoever has the value of the setting `token`. */
export interface ServiceOperation<
  Body extends z.ZodObject = z.ZodObject,
  Result extends z.ZodType = z.ZodType,
> extends Description<string, z.ZodObject, Body, Result> {
  token?: TokenSetting;
  run(input: { instance: Instance; request: Request; body: z.output<Body> }): Output<NoInfer<Result>>;
}

export const serviceOperation = <Body extends z.ZodObject, Result extends z.ZodType>(
  definition: ServiceOperation<Body, Result>,
) => definition;
