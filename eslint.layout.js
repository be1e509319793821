import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, relative, sep } from 'node:path';
import ts from 'typescript';

const ROOT = import.meta.dirname;

/** Imports go down this list, or along a line of it. */
const LAYERS = [
  ['src/cli', 'src/testing', 'src/inspector', 'src/charts'],
  ['src/connectors'],
  ['src/formats'],
  ['src/table'],
  ['src/stream', 'src/sources', 'src/stores', 'src/cluster', 'src/embedding'],
  ['src/bytes', 'src/disk', 'src/clients'],
  ['actors'],
  ['machines'],
];

/** An entry point gathers what lies below it, so its own imports close no circle. */
const isEntryPoint = (file) => /^src\/([^/]+|cli\/main\.ts)$|\/index\.ts$/.test(file);
const layerOf = (file) => LAYERS.findIndex((layer) => layer.some((folder) => file.startsWith(`${folder}/`)));
const connectorOf = (file) => /^src\/connectors\/([^/]+)\//.exec(file)?.[1];

function importsOf(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ target: posix.join(posix.dirname(file), fileName), pos }));
}

/** The two sides of an import, where their paths part: each is a folder with all it holds, or a folder's loose files. */
function sidesOf(file, target) {
  const paths = [file, target].map((path) => path.split('/').slice(0, -1));
  let depth = 0;
  while (depth < paths[0].length && paths[0][depth] === paths[1][depth]) depth += 1;
  return paths.map((path) =>
    depth < path.length ? `${path.slice(0, depth + 1).join('/')}/` : `${path.join('/')}/*.ts`,
  );
}

function folderGraph() {
  const graph = new Map();
  for (const top of ['src', 'actors', 'machines']) {
    for (const name of readdirSync(join(ROOT, top), { recursive: true })) {
      const file = posix.join(top, ...name.split(sep));
      if (!file.endsWith('.ts') || isEntryPoint(file)) continue;
      for (const { target } of importsOf(file, readFileSync(join(ROOT, file), 'utf8'))) {
        const [from, to] = sidesOf(file, target);
        if (from !== to) graph.set(from, (graph.get(from) ?? new Set()).add(to));
      }
    }
  }
  return graph;
}

function route(graph, from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of graph.get(from) ?? []) {
    const rest = route(graph, next, to, seen);
    if (rest) return [from, ...rest];
  }
}

let graph;

function faultOf(file, target) {
  if (layerOf(target) < layerOf(file)) return `${target} is in a higher layer. See docs/architecture.md.`;
  if (connectorOf(file) && connectorOf(target) && connectorOf(file) !== connectorOf(target)) {
    return 'No connector imports another. Move what they share to a lower layer.';
  }
  const [from, to] = sidesOf(file, target);
  const back = from !== to && !isEntryPoint(file) && route((graph ??= folderGraph()), to, from);
  if (back) return `Folders import each other in a circle: ${[from, ...back].join(' → ')}.`;
}

/** An ESLint rule that holds the layout of docs/architecture.md. */
export const layout = {
  create: (context) => ({
    Program(node) {
      const file = relative(ROOT, context.filename).replaceAll(sep, '/');
      if (layerOf(file) < 0 && !isEntryPoint(file)) {
        context.report({ node, message: 'This folder is in no layer. Add it to eslint.layout.js.' });
      }
      for (const { target, pos } of importsOf(file, context.sourceCode.text)) {
        const message = faultOf(file, target);
        if (message) context.report({ loc: context.sourceCode.getLocFromIndex(pos), message });
      }
    },
  }),
};
