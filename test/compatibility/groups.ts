import { startKinesis } from '../servers/kinesis.ts';
import { startPostgres } from '../servers/postgres.ts';
import { DIRECTORY_STORE_CASES } from './cases/directory-store.ts';
import { FILE_CASES } from './cases/files.ts';
import { KINESIS_CASES } from './cases/kinesis.ts';
import { POSTGRES_CASES } from './cases/postgres.ts';
import { SOURCE_CASES } from './cases/sources.ts';

export const GROUPS = {
  'no server': { cases: { ...DIRECTORY_STORE_CASES, ...SOURCE_CASES, ...FILE_CASES } },
  Postgres: { cases: POSTGRES_CASES, startServer: startPostgres },
  Kinesis: { cases: KINESIS_CASES, startServer: startKinesis },
};
