/** ESLint keeps the folders in layers. This keeps the files within one free of cycles, of types too. */
export default {
  forbidden: [{ name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } }],
  options: { includeOnly: '^src/', tsPreCompilationDeps: true },
};
