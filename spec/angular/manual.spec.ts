/** @jest-environment jsdom */
// Runs the components and helpers of the README and of the page on Angular.
import { frame } from './harness.js';
import { HttpEventType } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { type ApplicationConfig, Input, type Type } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { exported } from '../support/exported.js';

const appConfig = exported<ApplicationConfig>('docs/browser/angular.md', 'appConfig');

/** Declares a component's `input()` to the compiler, as Angular's build does. */
function withInput(component: Type<unknown>, name: string) {
  Input({ isSignal: true, required: true } as Input)(component.prototype, name);
  return component;
}

async function ask(component: Type<unknown>, url: string) {
  TestBed.configureTestingModule({ providers: [appConfig.providers, provideHttpClientTesting()] });
  const fixture = TestBed.createComponent(withInput(component, 'question'));
  const element: HTMLElement = fixture.nativeElement;
  fixture.componentRef.setInput('question', 'Hi');
  fixture.detectChanges();
  await frame();
  const request = TestBed.inject(HttpTestingController).expectOne({ method: 'POST', url });
  const shownAfter = async (partialText: string) => {
    request.event({ type: HttpEventType.DownloadProgress, loaded: partialText.length, partialText });
    await frame();
    fixture.detectChanges();
    return element.textContent;
  };
  return { request, element, shownAfter };
}

it("shows a reply as it grows in the README's component", async () => {
  const { request, shownAfter } = await ask(exported('README.md', 'Answer'), '/api/chat');
  expect(request.request.body).toBe('Hi');
  expect(await shownAfter('data: Hel\n\n')).toBe('Hel');
  expect(await shownAfter('data: Hel\n\ndata: lo\n\n')).toBe('Hello');
});

it("shows a reply in the page's chat, and aborts it on Stop", async () => {
  const { request, element, shownAfter } = await ask(exported('docs/browser/angular.md', 'Chat'), '/chat');
  expect(await shownAfter('Hel')).toMatch(/^Hel\s*Stop$/);
  element.querySelector('button')!.click();
  await frame();
  expect(request.cancelled).toBe(true);
});

it("shows a build log with its progress bar, through the page's helper for tests", async () => {
  type TextShownFor = (component: Type<unknown>, inputs: object, log: string) => Promise<string>;
  const textShownFor = exported<TextShownFor>('docs/browser/angular.md', 'textShownFor');
  const BuildLog = withInput(exported('docs/browser/angular.md', 'BuildLog'), 'id');
  expect(await textShownFor(BuildLog, { id: '7' }, 'Compiling\n10%\r50%')).toBe('Compiling\n50%');
});
