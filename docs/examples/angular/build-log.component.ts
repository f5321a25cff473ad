// A build's log, from a URL that grows. It shows progress bars, and after a lost connection goes on at the same byte.
// It asks for ranges, so the application needs provideStreamingHttp().
import { Component, input } from '@angular/core';
import { injectLines } from 'rx-channels/angular';
import { injectFetch } from 'rx-channels/angular/http';
import { fetchChannel$, type FetchChannelOptions } from 'rx-channels/web';

@Component({
  selector: 'app-build-log',
  template: `
    <pre>{{ log.lines().join('\\n') }}</pre>
    <p role="alert">{{ log.error()?.message }}</p>
  `,
})
export class BuildLog {
  readonly url = input.required<string>();
  readonly #options: FetchChannelOptions = {
    fetch: injectFetch(),
    resume: { follow: 500 },
    idleTimeout: 30_000, // A request that is silent for this long is sent again.
    onMalformed: 'replace',
  };
  readonly log = injectLines(() => fetchChannel$(this.url(), {}, this.#options), { partial: true, keep: 2000 });
}
