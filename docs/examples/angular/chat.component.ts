// A chat with Stop. The application provides:
//   provideHttpClient(withInterceptors([authInterceptor])), provideStreamingHttp()
import { Component, computed, inject, signal } from '@angular/core';
import { injectStream } from 'rx-channels/angular';
import { HttpStatusException } from 'rx-channels/web';
import type { Observable } from 'rxjs';
import { ChatService } from './chat.service';

@Component({
  selector: 'app-chat',
  template: `
    <input #question aria-label="Question" />
    <button (click)="reply$.set(chat.fromEvents$(question.value))">Ask for events</button>
    <button (click)="reply$.set(chat.fromNdjson$(question.value))">Ask for NDJSON</button>
    <button (click)="reply$.set(chat.fromText$(question.value))">Ask for text</button>
    <button (click)="reply.stop()" [disabled]="!isBusy()">Stop</button>
    <output [attr.aria-busy]="isBusy()">{{ reply.value() }}</output>
    <p role="alert">{{ problem() }}</p>
  `,
})
export class Chat {
  readonly chat = inject(ChatService);
  /** Each question makes a new Observable, so the same one can be asked twice. */
  readonly reply$ = signal<Observable<string> | null>(null);
  readonly reply = injectStream(this.reply$, { initial: '', reduce: (reply, piece) => reply + piece });
  readonly isBusy = computed(() => this.reply.status() === 'opening' || this.reply.status() === 'open');
  readonly problem = computed(() => {
    const error = this.reply.error();
    return error instanceof HttpStatusException && error.status === 429 ? 'Too many questions.' : error?.message;
  });
}
