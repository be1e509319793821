import { createContext, runInContext } from 'node:vm';
import { beforeAll } from 'vitest';
import { bundle } from './bundle.ts';
import { itRunsJobs } from './trials.ts';

const WEB_GLOBALS = [
  ...['AbortController', 'AbortSignal', 'MessageChannel', 'TextDecoder', 'TextEncoder', 'URL'],
  ...['atob', 'btoa', 'performance', 'queueMicrotask', 'structuredClone'],
  ...['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
];

const context = createContext({
  ...Object.fromEntries(WEB_GLOBALS.map((name) => [name, globalThis[name]])),
  // All that a page has of it when it came over plain HTTP.
  crypto: { getRandomValues: (bytes) => crypto.getRandomValues(bytes) },
});

beforeAll(async () => void runInContext(await bundle('page.js'), context));

itRunsJobs(async (name) => structuredClone(await context.trials[name]()));
