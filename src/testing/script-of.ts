import { checkBytes } from '../buffer/bytes.js';
import { badArgument } from '../errors/checks.js';
import type { TraceEvent } from '../trace/tracer.js';
import type { ScriptStep } from './script-step.js';

/**
 * Turns the events that one channel's `trace` has heard into the steps of a `scriptedChannel`, which then plays the
 * peer. It expects what was written, and sends what was read, as long after the event before it as in the recording.
 *
 * A script's input ends once, so an end or an error that more input followed is left out.
 */
export function scriptOf(trace: readonly TraceEvent[]): ScriptStep[] {
  const given: unknown = trace;
  if (!Array.isArray(given)) throw badArgument('trace', trace, 'an array of the events that a trace has heard');
  const lastRead = trace.map((event) => event?.kind).lastIndexOf('read');
  const steps: ScriptStep[] = [];
  let previous: TraceEvent | undefined;
  for (const [index, event] of trace.entries()) {
    const step = stepOf(event, `trace[${index}]`);
    if (!step || (index < lastRead && !event.bytes)) continue;
    const wait = event.time - (previous ?? event).time;
    // How long a write took to come was up to the code under test.
    if (wait > 0 && event.kind !== 'write') steps.push({ wait });
    steps.push(step);
    previous = event;
  }
  return steps;
}

function stepOf(event: TraceEvent, name: string): ScriptStep | undefined {
  switch (event?.kind) {
    case 'read':
      return { send: checkBytes(`${name}.bytes`, event.bytes) };
    case 'write':
      return { expect: checkBytes(`${name}.bytes`, event.bytes) };
    case 'end':
      return { end: true };
    case 'error':
      return { fail: event.error! };
    case 'close':
      return undefined;
    default:
      throw badArgument(name, event, 'a TraceEvent');
  }
}
