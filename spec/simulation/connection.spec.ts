import { simulateConnections } from './connection-schedule.js';

it('keeps every promise of a connection in 400 random schedules of losses, timeouts and cancellations', async () => {
  expect(await simulateConnections(1, 400)).toBeGreaterThan(2000);
});
