export type JsonSchema = { type?: string | string[] } & Record<string, unknown>;

export type Property = [name: string, schema: JsonSchema];

export const objectSchema = (properties: Property[], required: string[] = []) => ({
  type: 'object',
  properties: Object.fromEntries(properties),
  ...(required.length > 0 && { required }),
});

export type ObjectSchema = ReturnType<typeof objectSchema>;

/** Stands for one of an endpoint's named schemas. */
export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
