import { join } from 'node:path';
import { GROUPS } from './groups.ts';
import { resumeFixtures } from './resuming.ts';

resumeFixtures(join(import.meta.dirname, 'fixtures'), GROUPS);
