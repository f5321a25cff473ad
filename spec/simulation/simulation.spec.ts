import { simulateMany } from './simulate.js';

it('keeps every promise in 1,000 random schedules of operations and faults', async () => {
  expect(await simulateMany(1, 1000)).toBeGreaterThan(100_000);
});
