// RxJS as the specs load it. `transform.mjs` bundles this, or each spec would load its two hundred modules anew.
export * from 'rxjs';
export { TestScheduler } from 'rxjs/testing';
