/**
 * The subscriber of each RxJS 7 operator has the next one in `destination`. That field is protected, and this file is
 * the library's only use of anything but RxJS's public API. Without the field, a pipeline seems to end at its first stage.
 */
interface Stage {
  readonly destination?: object | null;
}

/** Returns the first stage from `subscriber` on that passes `test`, or else the last stage. */
export function findStage(subscriber: object, test?: (stage: object) => boolean): object {
  let stage: Stage = subscriber;
  while (!test?.(stage) && stage.destination) stage = stage.destination;
  return stage;
}
