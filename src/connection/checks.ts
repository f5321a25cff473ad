import { badArgument, checkDuration, checkFunction } from '../errors/checks.js';

/** Throws unless the `required` members of `options` are functions, and the `optional` ones are functions or missing. */
export function checkCallbacks<O extends object>(
  options: O,
  required: readonly (keyof O & string)[],
  optional: readonly (keyof O & string)[],
): void {
  for (const name of required) checkFunction(name, options?.[name]);
  for (const name of optional) if (options[name] !== undefined) checkFunction(name, options[name]);
}

export function checkHeartbeat(options: { every: unknown; message: unknown; timeout?: number | undefined }): void {
  const { every, message, timeout } = options ?? {};
  if (typeof every !== 'number' || !(every > 0)) throw badArgument("The heartbeat's every", every, 'a time above 0');
  checkFunction("The heartbeat's message", message);
  checkDuration("The heartbeat's timeout", timeout ?? 0);
}
