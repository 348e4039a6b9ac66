export function hashSources(root: string, sources: RegExp): string;
