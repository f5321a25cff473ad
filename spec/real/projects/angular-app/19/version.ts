import type { HttpFeature, HttpFeatureKind } from '@angular/common/http';

export { provideExperimentalZonelessChangeDetection as provideZoneless } from '@angular/core';
export const XHR: HttpFeature<HttpFeatureKind>[] = [];
