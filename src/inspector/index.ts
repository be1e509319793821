export { type MetricsReport, reportToOpenTelemetry } from './monitoring/open-telemetry.ts';
export { type Inspector, type InspectorOptions, serveInspector } from './server/serve-inspector.ts';
