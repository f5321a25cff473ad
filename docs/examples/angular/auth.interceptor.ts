// An ordinary interceptor, which knows nothing of streams. It adds a token, and after a 401 gets another and retries.
import { HttpClient, HttpErrorResponse, type HttpInterceptorFn } from '@angular/common/http';
import { inject, Injectable } from '@angular/core';
import { catchError, map, share, switchMap, throwError } from 'rxjs';

@Injectable({ providedIn: 'root' })
export class Session {
  token = '';
  /** Requests that fail together share one refresh. */
  readonly refresh$ = inject(HttpClient)
    .post<{ token: string }>('/auth/refresh', null)
    .pipe(
      map(({ token }) => (this.token = token)),
      share(),
    );
}

export const authInterceptor: HttpInterceptorFn = (request, next) => {
  if (!request.url.startsWith('/api/')) return next(request);
  const session = inject(Session);
  const send$ = (token: string) => next(request.clone({ setHeaders: { Authorization: `Bearer ${token}` } }));
  return send$(session.token).pipe(
    catchError((error: unknown) =>
      error instanceof HttpErrorResponse && error.status === 401
        ? session.refresh$.pipe(switchMap(send$))
        : throwError(() => error),
    ),
  );
};
