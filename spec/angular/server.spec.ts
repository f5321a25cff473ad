import '@angular/compiler';
import { Component, enableProdMode, provideZonelessChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideServerRendering, renderApplication } from '@angular/platform-server';
import { injectLines, injectStream, provideChannels } from 'rx-channels/angular';
import { NEVER } from 'rxjs';
import { manualChannel } from '../support/manual-transport.js';

enableProdMode();

it('lets the server render its page, and opens nothing there', async () => {
  const open = jest.fn(() => manualChannel().channel);
  const source = jest.fn(() => NEVER);
  class Log {
    readonly log = injectLines(open);
    readonly reply = injectStream(source, { initial: 'no reply' });
  }
  Component({
    selector: 'app-log',
    template: '{{ log.status() }}, {{ log.lines().length }} lines, {{ reply.value() }}',
  })(Log);
  const providers = [provideZonelessChangeDetection(), provideServerRendering(), provideChannels()];
  const html = await renderApplication((context) => bootstrapApplication(Log, { providers }, context), {
    document: '<app-log></app-log>',
  });
  expect(html).toContain('>idle, 0 lines, no reply</app-log>');
  expect(open).not.toHaveBeenCalled();
  expect(source).not.toHaveBeenCalled();
});
