import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import * as built from '../../../dist/src/inspector/server/page-routes.js';
import * as source from '../../../src/inspector/server/page-routes.ts';

const FOLDER = new URL('../../../src/inspector/styles/', import.meta.url);

it.each(Object.entries({ built, source }))('serves every style sheet from the %s code', async (_, { pageRoutes }) => {
  const { body } = new Map(await pageRoutes()).get('GET /page.css')();
  for (const name of readdirSync(FOLDER)) expect(body).toContain(readFileSync(new URL(name, FOLDER), 'utf8'));
});
