/** @jest-environment jsdom */
import { frame, show } from './harness.js';
import { provideZonelessChangeDetection } from '@angular/core';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ByteChannel } from 'rx-channels';
import type { LinesRef } from 'rx-channels/angular';
import { NEVER, type Observable, of, throwError } from 'rxjs';
import { ModuleKind, transpile } from 'typescript';
import { manualChannel } from '../support/manual-transport.js';

it("keeps the lines on screen through the manual's recipe for reconnecting", async () => {
  const page = readFileSync(join(__dirname, '../../docs/browser/angular.md'), 'utf8');
  const code = /### Reconnecting.*?```ts\n(.*?)```/s.exec(page)![1];
  const recipe = {} as { injectLiveLog(open: () => Observable<ByteChannel>, delay: number): LinesRef };
  new Function('exports', 'require', transpile(code, { module: ModuleKind.CommonJS }))(recipe, require);

  const [cut, ended] = [manualChannel(), manualChannel()];
  cut.transport.give('a\n', new Error('The cable was cut.'));
  ended.transport.give('b\n', null);
  const refused = () => throwError(() => new Error('refused'));
  const openings = [of(cut.channel), refused(), refused(), of(ended.channel), NEVER];
  const open = () => openings.shift()!;
  const { text } = await show(() => recipe.injectLiveLog(open, 0), [provideZonelessChangeDetection()]);
  for (let turn = 0; turn < 50 && openings.length > 0; turn++) await frame();
  expect([await text(), openings]).toEqual(['opening: a,b', []]);
});
