// Stands for an exempt module: it would fail every check.
export class Refusal extends Error {}
export const lab = {};
export async function get(path) { debugger; return (await fetch(path)).json() }
