import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { machines } from '../../../machines/index.ts';
import { chartOf } from '../../charts/chart.ts';
import type { Setup } from '../frame.ts';
import { type Call, json, type Reply, type Route } from './routes.ts';

const PAGE_DIRECTORY = new URL('../page/', import.meta.url);
const LAYOUT_LIBRARY = '@dagrejs/dagre';
/** In the order of the cascade. */
const STYLE_SHEETS = ['theme', 'frame', 'splits', 'sequence', 'plots', 'actors', 'replay', 'narrow'];
const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="#0b7ea8"/><path d="M6 9c9 0 7 7 14 7M6 23c9 0 7-7 14-7M6 16h20" fill="none" stroke="#fff" stroke-width="2.4" stroke-linecap="round"/></svg>`;

/** The folder as it is built. An application that is bundled has left it behind, and still gets its metrics. */
async function pageModules(): Promise<string[]> {
  const names = await readdir(PAGE_DIRECTORY).catch(() => []);
  return names.filter((name) => /^[a-z-]+\.js$/.test(name));
}

/** In one turn of the event loop, of which a busy job may grant few. The files are small. */
function script(path: string | URL): Reply {
  return { type: 'text/javascript', body: readFileSync(path, 'utf8') };
}

/** The build copies nothing, so `imports` in package.json leads to the same files from dist/ as from the source. */
function styles(): Reply {
  const { resolve } = createRequire(import.meta.url);
  const sheets = STYLE_SHEETS.map((name) => readFileSync(resolve(`#inspector-styles/${name}.css`), 'utf8'));
  return { type: 'text/css', body: sheets.join('') };
}

function layoutLibraryPath(): string {
  return join(dirname(createRequire(import.meta.url).resolve(LAYOUT_LIBRARY)), 'dagre.esm.js');
}

/** The import map passes the token on to every module. A cookie would reach the host's other ports too. */
function documentFor(modules: readonly string[], { token }: Call): Reply {
  if (modules.length === 0) throw new Error("The page's files are missing. Keep headwater out of the bundle.");
  const query = token === undefined ? '' : `?${new URLSearchParams({ token }).toString()}`;
  const paths = modules.map((name) => [`./page/${name}`, `./page/${name}${query}`] as const);
  const importMap = JSON.stringify({ imports: Object.fromEntries([...paths, [LAYOUT_LIBRARY, `./dagre.js${query}`]]) });
  const policy = [
    "default-src 'none'",
    `script-src 'self' 'sha256-${createHash('sha256').update(importMap).digest('base64')}'`,
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // No text can become markup, whatever the page's code does with it.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ];
  const body = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Headwater</title>
<link rel="icon" href="icon.svg${query}">
<link rel="stylesheet" href="page.css${query}">
<script type="importmap">${importMap}</script>
<script type="module" src="page/main.js${query}"></script>
${paths.map(([, url]) => `<link rel="modulepreload" href="${url}">`).join('\n')}
<body><noscript>The inspector needs JavaScript.</noscript></body>
</html>
`;
  return { type: 'text/html', body, headers: { 'content-security-policy': policy.join('; ') } };
}

/** The page and all that it loads. Each file has a route of its own, so no request names a path on the disk. */
export async function pageRoutes(setupFor: (call: Call) => Setup): Promise<[string, Route][]> {
  const modules = await pageModules();
  return [
    ['GET /', (call) => documentFor(modules, call)],
    ['GET /page.css', styles],
    ['GET /icon.svg', () => ({ type: 'image/svg+xml', body: ICON })],
    ['GET /dagre.js', () => script(layoutLibraryPath())],
    ['GET /setup', (call) => json(setupFor(call))],
    ['GET /charts', () => json(Object.fromEntries(Object.entries(machines).map(([name, m]) => [name, chartOf(m)])))],
    ...modules.map((name): [string, Route] => [`GET /page/${name}`, () => script(new URL(name, PAGE_DIRECTORY))]),
  ];
}
