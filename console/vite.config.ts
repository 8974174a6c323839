import { defineConfig } from 'vite';

export default defineConfig({
  base: './',
  // Vite must not read .env, which holds the deployment's secrets.
  envDir: false,
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    license: { fileName: 'licenses.md' },
    reportCompressedSize: false,
    // GraphiQL's editor is large, and only the explorer's page loads it.
    chunkSizeWarningLimit: 3000,
    rolldownOptions: {
      input: ['index.html', 'explorer.html'].map((page) => `${import.meta.dirname}/${page}`),
      onLog(level, log, report) {
        // Libraries mark their modules "use client", which means nothing where all code is the client's.
        if (log.code !== 'MODULE_LEVEL_DIRECTIVE') report(level, log);
      },
    },
  },
});
