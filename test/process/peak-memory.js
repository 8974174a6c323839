// Preloaded into a command, this reports the most memory that the process ever held.

process.on('exit', () => process.stderr.write(`peak: ${process.resourceUsage().maxRSS} kB\n`));
