export type { PostgresConnection } from './client/connection-option.ts';
export { postgresSink, type PostgresSinkOptions } from './sink/postgres-sink.ts';
export { postgresStore, type PostgresStoreOptions } from './store/postgres-store.ts';
