// The examples as one application. The page's query chooses the example and the backend.
import {
  HTTP_INTERCEPTORS,
  type HttpInterceptor,
  type HttpInterceptorFn,
  provideHttpClient,
  withFetch,
  withInterceptors,
  withInterceptorsFromDi,
  withRequestsMadeViaParent,
} from '@angular/common/http';
import {
  createComponent,
  NgZone,
  createEnvironmentInjector,
  provideZoneChangeDetection,
  type Type,
  VERSION,
} from '@angular/core';
import { createApplication } from '@angular/platform-browser';
import { injectStream } from 'rx-channels/angular';
import { injectFetch, provideStreamingHttp } from 'rx-channels/angular/http';
import { fetchLines$ } from 'rx-channels/web';
import { authInterceptor } from './auth.interceptor';
import { BuildLog } from './build-log.component';
import { Chat } from './chat.component';
import { SerialConsole } from './serial-console.component';
import { SpecSerialPort } from './serial-port';
import { provideZoneless, XHR } from './version';

const query = new URLSearchParams(location.search);
const backend = query.get('backend')!;

const marking =
  (name: string): HttpInterceptorFn =>
  (request, next) => {
    // Not `append`, which in Angular 19 also changes the headers that a retry starts from.
    const passed = [...(request.headers.getAll('X-Passed') ?? []), name];
    return next(request.clone({ setHeaders: { 'X-Passed': passed } }));
  };

class Marker implements HttpInterceptor {
  intercept: HttpInterceptor['intercept'] = (request, next) => marking('class')(request, (it) => next.handle(it));
}

const providers = [
  'Zone' in window ? provideZoneChangeDetection() : provideZoneless(),
  provideHttpClient(
    ...(backend.includes('XHR') ? XHR : [withFetch()]),
    withInterceptors([marking('function'), authInterceptor]),
    withInterceptorsFromDi(),
  ),
  { provide: HTTP_INTERCEPTORS, useClass: Marker, multi: true },
  backend.includes('provideStreamingHttp') ? provideStreamingHttp() : [],
];

void createApplication({ providers }).then((application) => {
  const port = new SpecSerialPort();
  const zone = application.injector.get(NgZone);
  const show = (component: Type<unknown>, inputs: object = {}) =>
    zone.run(() => {
      const hostElement = document.body.appendChild(document.createElement('div'));
      const shown = createComponent(component, { environmentInjector: application.injector, hostElement });
      for (const [name, value] of Object.entries(inputs)) shown.setInput(name, value);
      application.attachView(shown.hostView);
    });
  /** Counts the lines of `url`, through the interceptors of a child injector and then its parent's. */
  const countLines = (url: string) => {
    const http = provideHttpClient(withInterceptors([marking('child')]), withRequestsMadeViaParent());
    const injector = createEnvironmentInjector([http], application.injector);
    const fetch = injectFetch({ injector });
    const options = { injector, initial: 0, reduce: (count: number) => count + 1 };
    return injectStream(() => fetchLines$(url, { method: 'POST' }, { fetch }), options);
  };
  const example = query.get('example');
  if (example === 'chat') show(Chat);
  if (example === 'build-log') show(BuildLog, { url: '/api/log' });
  if (example === 'serial-console') show(SerialConsole, { port });
  const count = example === 'count' ? countLines('/api/lines') : undefined;
  const fetch = injectFetch({ injector: application.injector });
  Object.assign(window, {
    app: { major: Number(VERSION.major), port, count, fetch, whenStable: () => application.whenStable() },
  });
});
