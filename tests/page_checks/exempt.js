// Modules older than the checks. Add none; take a name out when its module is replaced.
export const EXEMPT = [
  "api.js",
  "bench.js",
  "docs.js",
  "dom.js",
  "forms.js",
  "login.js",
  "main.js",
  "oven.js",
  "parts.js",
  "sounds.js",
  "start.js",
  "test.js",
  "worksheet.js",
];
