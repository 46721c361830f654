// Modules older than the checks. Add none; take a name out when its module is replaced.
export const EXEMPT = [
  "base/api.js",
  "docs.js",
  "base/dom.js",
  "base/forms.js",
  "accounts/login.js",
  "main.js",
  "base/parts.js",
  "base/sounds.js",
  "bench/start.js",
  "samples/worksheet.js",
];
