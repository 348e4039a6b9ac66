import { z } from 'zod';
import type { Actor } from './actor';

export type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';

export type ParamNames<Path> = Path extends `${string}{${infer Name}}${infer Rest}`
  ? Name | ParamNames<Rest>
  : never;

export const paramNames = (path: string) => [...path.matchAll(/\{(\w+)\}/g)].map(([, name = '']) => name);

/** One method of one path: what its input is checked with, and what the API reference is made from. */
export interface Description<
  Path extends string = string,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodObject = z.ZodObject,
  Result extends z.ZodType = z.ZodType,
> {
  method: Method;
  /** Below `/api`. */
  path: Path;
  summary: string;
  query?: Query;
  body?: Body;
  response: Result;
  /** The status of success. The default is 200. */
  status?: number;
  /** The type of a response that is not JSON. */
  mediaType?: string;
}

export interface Input<Path = string, Query = z.ZodObject, Body = z.ZodObject> {
  params: Record<ParamNames<Path>, string>;
  query: z.output<Query>;
  body: z.output<Body>;
}

/** The operation's body, or a `Response` for what is not JSON. */
export type Output<Result> = Promise<z.output<Result> | Response> | z.output<Result>;

export const NO_FIELDS = z.object({});

/** Something that an actor does. Its route, server function and reference entry are all derived from this. */
export interface Operation<
  Path extends string = string,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodObject = z.ZodObject,
  Result extends z.ZodType = z.ZodType,
> extends Description<Path, Query, Body, Result> {
  /** The scope that a key needs in order to call it. Null where no key may. */
  scope: string | null;
  /** Exempt from CHANGES_PER_MINUTE. */
  neverThrottled?: boolean;
  run(input: Input<Path, Query, Body> & { actor: Actor }): Output<NoInfer<Result>>;
}

export const operation = <
  Path extends string,
  Result extends z.ZodType,
  Query extends z.ZodObject = typeof NO_FIELDS,
  Body extends z.ZodObject = typeof NO_FIELDS,
>(
  definition: Operation<Path, Query, Body, Result>,
) => definition;

export const messageObject = z.object({ message: z.string() });
