// Runs before each test file, whereas what it imports runs once in each process.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, inject } from 'vitest';
import { reachedNames } from './reached.ts';

afterAll(() => writeFileSync(join(inject('reachDirectory'), randomUUID()), JSON.stringify(reachedNames())));
