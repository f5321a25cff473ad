import type { Observable } from 'rxjs';
import { checkFunction } from '../errors/checks.js';
import { IllegalStateException } from '../errors/state.js';
import { observe, type OperationOptions } from '../operation/operation.js';
import type { OwedReply } from './call-table.js';
import type { Endpoint } from './endpoint.js';
import type { IdUser } from './id-pool.js';
import type { CallOptions, Calls } from './interfaces.js';
import { Outgoing, type Sender } from './outgoing.js';

/** Makes calls through `sender`. The methods work without `this`. */
export function callsThrough<In, Out>(
  sender: Sender<In, Out>,
  { replyId }: Partial<CallOptions<In, Out>>,
): Calls<In, Out> {
  const prepare = (message: (id: number) => Out, isLast?: (item: In) => boolean): Call<In, Out> => {
    if (!replyId) throw new IllegalStateException('Replies cannot be matched to calls. Give the option replyId.');
    return new Call(sender, checkFunction('message', message), isLast);
  };
  return {
    call$: (message, options?: OperationOptions): Observable<In> =>
      observe(sender.scope, () => prepare(message), options),
    replies$: (message, isLast, options?: OperationOptions): Observable<In> =>
      observe(sender.scope, () => prepare(message, checkFunction('isLast', isLast)), options),
  };
}

/** Waits for an id, writes its message, and waits for the reply. Once the write starts, the id is the table's to free. */
class Call<In, Out> extends Outgoing<In, In, Out> implements IdUser {
  readonly #isLast: ((item: In) => boolean) | undefined;
  /** Dropped once the write has started, since it may hold a large message. */
  #message: ((id: number) => Out) | undefined;
  #id: number | undefined;
  #reply: OwedReply<In> | undefined;

  constructor(sender: Sender<In, Out>, message: (id: number) => Out, isLast: ((item: In) => boolean) | undefined) {
    super(sender);
    this.#message = message;
    this.#isLast = isLast;
  }

  onId(id: number): void {
    const message = this.#message!;
    this.#id = id;
    this.leave();
    this.write(() => message(id));
  }

  override onWriteStarted(): void {
    const { table, context } = this.endpoint!;
    super.onWriteStarted();
    this.#reply = { id: this.#id!, isLast: this.#isLast, end: context.core.outbound.bytesStarted, call: this };
    this.#message = this.#id = undefined;
    table.expect(this.#reply);
    table.removeUnsent(this);
  }

  protected begin({ context, ids, table }: Endpoint<In, Out>): void {
    context.checkReadable();
    ids.checkAdmission();
    table.checkAdmission();
    this.join(ids.waiters);
    if (this.hasChannel && !this.hasStarted) table.addUnsent(this);
  }

  protected override detach(): void {
    const { endpoint } = this;
    const id = this.#id;
    this.#id = undefined;
    super.detach();
    endpoint?.table.removeUnsent(this);
    if (id !== undefined) endpoint!.ids.release(id);
    else if (endpoint && this.#reply?.call) this.#giveUp(endpoint, this.#reply);
  }

  #giveUp(endpoint: Endpoint<In, Out>, reply: OwedReply<In>): void {
    const { options, table } = endpoint;
    table.abandon(reply);
    if (!options.cancel || !this.scope.isOpen) return;
    endpoint.post(() => options.cancel!(reply.id), { onWriteStarted: () => table.forget(reply) });
  }
}
