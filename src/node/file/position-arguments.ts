import { isOptions } from '../../core/reads.js';
import type { OperationOptions } from '../../operation/operation.js';

/** Tells a position, or something that was meant as one, from options. */
export function isPosition(value: number | OperationOptions | undefined): value is number {
  return value !== undefined && !isOptions(value);
}

/** After the buffer, the other arguments of Java's forms come in pairs. So an odd one out is a position. */
export function splitPosition(args: unknown[]): [position: number | undefined, rest: unknown[]] {
  return args.length % 2 === 0 ? [undefined, args] : [args[0] as number | undefined, args.slice(1)];
}
