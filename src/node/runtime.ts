// Deno and Bun have Node's modules, but not all of their behaviour, and no way to ask for it but by name.

export const IS_BUN: boolean = 'bun' in process.versions;
export const IS_NODE: boolean = !IS_BUN && !('deno' in process.versions);

/** What errors call the runtime. */
export const RUNTIME: string = IS_NODE ? 'Node' : IS_BUN ? 'Bun' : 'Deno';
