import '@angular/compiler';
import { Component, type EnvironmentProviders, type Provider } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { BrowserTestingModule, platformBrowserTesting } from '@angular/platform-browser/testing';
import type { LinesRef } from 'rx-channels/angular';

const frames = new Map<number, FrameRequestCallback>();
let lastFrame = 0;
// jsdom's own timer, whether or not zone.js has patched it.
const setTimer: typeof setTimeout = Reflect.get(globalThis, '__zone_symbol__setTimeout') ?? setTimeout;

/** The zone of each frame that was asked for, if there are zones. */
export const frameZones: unknown[] = [];

globalThis.requestAnimationFrame = (callback) => {
  frameZones.push(Reflect.get(globalThis, 'Zone')?.current.name);
  frames.set(++lastFrame, callback);
  return lastFrame;
};
globalThis.cancelAnimationFrame = (id) => void frames.delete(id);

TestBed.initTestEnvironment(BrowserTestingModule, platformBrowserTesting());

/** Lets what is ready be delivered, with no frame. */
export const settle = () => new Promise((resolve) => setTimer(resolve));

/** Lets what is ready be delivered, and then gives a frame. Nothing else does, so the tab is hidden meanwhile. */
export async function frame() {
  await settle();
  const due = [...frames.values()];
  frames.clear();
  for (const callback of due) callback(0);
  await settle();
}

/** Renders a component that shows what `inject` returns, as `status: line,line`. */
export async function show<R extends LinesRef>(inject: () => R, providers: (Provider | EnvironmentProviders)[]) {
  class Log {
    readonly log = inject();
    checks = 0;
    checked() {
      this.checks++;
      return '';
    }
  }
  Component({ selector: 'app-log', template: '{{ log.status() }}: {{ log.lines().join() }}{{ checked() }}' })(Log);
  TestBed.configureTestingModule({ providers });
  const fixture = TestBed.createComponent(Log);
  fixture.autoDetectChanges();
  await fixture.whenStable();
  const text = async () => {
    await frame();
    await fixture.whenStable();
    return (fixture.nativeElement as HTMLElement).textContent;
  };
  return { fixture, log: fixture.componentInstance.log, text };
}
