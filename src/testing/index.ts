export { checkSink, type SinkDestination } from './connectors/check-sink.ts';
export { checkSource } from './connectors/check-source.ts';
export { failoverModel } from './failover-model.ts';
export { simulate } from './simulation/simulate.ts';
