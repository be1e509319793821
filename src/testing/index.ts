export { checkSink, type SinkDestination } from './connectors/sink/check-sink.ts';
export { checkSource } from './connectors/source/check-source.ts';
export { failoverModel } from './failover-model.ts';
export { simulate } from './simulation/simulate.ts';
