// The chat's unit test. It runs as it is under Jest, and under Vitest with `ng test`.
import { HttpEventType, provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting, type TestRequest } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { provideStreamingHttp } from 'rx-channels/angular/http';
import { authInterceptor } from './auth.interceptor';
import { Chat } from './chat.component';

/** `whenStable()` does not wait for a stream. */
const delivery = () => new Promise((resolve) => setTimeout(resolve));

function ask(button: string) {
  TestBed.configureTestingModule({
    providers: [
      provideHttpClient(withInterceptors([authInterceptor])),
      provideStreamingHttp(),
      provideHttpClientTesting(),
    ],
  });
  const fixture = TestBed.createComponent(Chat);
  const element: HTMLElement = fixture.nativeElement;
  const click = (name: string) => {
    fixture.detectChanges();
    Array.from(element.querySelectorAll('button'))
      .find(({ textContent }) => textContent === name)!
      .click();
    fixture.detectChanges();
  };
  const shown = async () => {
    await delivery();
    fixture.detectChanges();
    return { reply: element.querySelector('output')!.textContent, problem: element.querySelector('p')!.textContent };
  };
  element.querySelector('input')!.value = 'Hi';
  click(button);
  return { server: TestBed.inject(HttpTestingController), click, shown };
}

/** `partialText` is all the text so far. */
function stream(request: TestRequest, partialText: string) {
  request.event({ type: HttpEventType.DownloadProgress, loaded: partialText.length, partialText });
  return delivery();
}

describe('Chat', () => {
  it.each([
    ['events', 'data: {"text":"Hel"}\n\ndata: {"text":"lo"}\n\ndata: [DONE]\n'],
    ['NDJSON', '{"text":"Hel"}\n{"text":"lo","done":true}\n'],
    ['text', 'Hello'],
  ])('shows a reply in %s', async (shape, body) => {
    const { server, shown } = ask(`Ask for ${shape}`);
    const request = server.expectOne(`/api/chat/${shape.toLowerCase()}`);
    expect(request.request.body).toBe('{"question":"Hi"}');
    await stream(request, body.slice(0, 4));
    request.flush(body);
    expect(await shown()).toEqual({ reply: 'Hello', problem: '' });
  });

  it('cancels the request at Stop, and keeps what has come', async () => {
    const { server, click, shown } = ask('Ask for text');
    const request = server.expectOne('/api/chat/text');
    await stream(request, 'Hel');
    click('Stop');
    expect([await shown(), request.cancelled]).toEqual([{ reply: 'Hel', problem: '' }, true]);
  });

  it('asks again with a fresh token after a 401', async () => {
    const { server, shown } = ask('Ask for text');
    server.expectOne('/api/chat/text').flush('Expired', { status: 401, statusText: 'Unauthorized' });
    server.expectOne('/auth/refresh').flush({ token: 'fresh' });
    server.expectOne(({ headers }) => headers.get('Authorization') === 'Bearer fresh').flush('Hello');
    expect(await shown()).toEqual({ reply: 'Hello', problem: '' });
  });

  it('does not take the body of a 429 for the reply', async () => {
    const { server, shown } = ask('Ask for text');
    server.expectOne('/api/chat/text').flush('Slow down', { status: 429, statusText: 'Too Many Requests' });
    expect(await shown()).toEqual({ reply: '', problem: 'Too many questions.' });
  });

  it('says so if the events end without [DONE]', async () => {
    const { server, shown } = ask('Ask for events');
    server.expectOne('/api/chat/events').flush('data: {"text":"Hel"}\n\n');
    expect(await shown()).toEqual({ reply: 'Hel', problem: 'The reply ended early.' });
  });
});
