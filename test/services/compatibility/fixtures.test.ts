import { join } from 'node:path';
import { resumeFixtures } from '../../compatibility/resuming.ts';
import { GROUPS } from './groups.ts';

resumeFixtures(join(import.meta.dirname, 'fixtures'), GROUPS);
