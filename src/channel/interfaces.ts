import type { Observable } from 'rxjs';
import type { OperationOptions } from '../operation/operation.js';

/** Anything that is open until it is closed. */
export interface Channel {
  isOpen(): boolean;
  close(): Promise<void> | void;
  /** Preferred to `close` where there is one, since it runs on the channel's scheduler. */
  close$?(options?: OperationOptions): Observable<void>;
}
