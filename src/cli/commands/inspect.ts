import { serveTrace } from '../../inspector/replay/serve-trace.ts';
import { checkLocalPath } from '../place-kinds.ts';
import { say } from '../output/messages.ts';

export interface InspectOptions {
  readonly port?: number;
  readonly host?: string;
}

export async function inspect(path: string, options: InspectOptions): Promise<void> {
  checkLocalPath('TRACE', path);
  const server = await serveTrace(path, options);
  const interrupted = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  say('Open this in a browser, and press Ctrl-C to end:');
  process.stdout.write(`${server.url}\n`);
  await interrupted;
  await server.close();
}
