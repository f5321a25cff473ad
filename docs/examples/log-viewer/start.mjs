// Builds the viewer and serves it. PORT chooses the port; 0 is any that is free.
await import('./build.mjs');
const { serve } = await import('./server.mjs');

const port = Number(process.env.PORT ?? 4200);
try {
  console.log(`The log viewer is at ${await serve(port)}`);
} catch (error) {
  console.error(`Cannot serve on port ${port}: ${error.message}. Set PORT to choose another.`);
  process.exitCode = 1;
}
