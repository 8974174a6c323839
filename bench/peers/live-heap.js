// Loaded before a server that has `--expose-gc`, this prints what its heap holds after a collection, on SIGUSR2.
process.on('SIGUSR2', () => {
  globalThis.gc();
  console.log(`live heap ${process.memoryUsage().heapUsed}`);
});
