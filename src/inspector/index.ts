export { type MetricsReport, reportToOpenTelemetry } from './monitoring/open-telemetry.ts';
export { type Inspector, type InspectorOptions, serveInspector } from './serve-inspector.ts';
