import { withXhr } from '@angular/common/http';

export { provideZonelessChangeDetection as provideZoneless } from '@angular/core';
export const XHR = [withXhr()];
