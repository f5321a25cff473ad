/** @jest-environment jsdom */
import { frame, show } from './harness.js';
import { provideZonelessChangeDetection } from '@angular/core';
import type { ByteChannel } from 'rx-channels';
import type { LinesRef } from 'rx-channels/angular';
import { NEVER, type Observable, of, throwError } from 'rxjs';
import { exported } from '../support/exported.js';
import { manualChannel } from '../support/manual-transport.js';

it("keeps the lines on screen through the manual's recipe for reconnecting", async () => {
  const injectLiveLog = exported<(open: () => Observable<ByteChannel>, delay: number) => LinesRef>(
    'docs/browser/angular.md',
    'injectLiveLog',
  );

  const [cut, ended] = [manualChannel(), manualChannel()];
  cut.transport.give('a\n', new Error('The cable was cut.'));
  ended.transport.give('b\n', null);
  const refused = () => throwError(() => new Error('refused'));
  const openings = [of(cut.channel), refused(), refused(), of(ended.channel), NEVER];
  const open = () => openings.shift()!;
  const { text } = await show(() => injectLiveLog(open, 0), [provideZonelessChangeDetection()]);
  for (let turn = 0; turn < 50 && openings.length > 0; turn++) await frame();
  expect([await text(), openings]).toEqual(['opening: a,b', []]);
});
