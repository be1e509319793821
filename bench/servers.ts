import { createJiti } from 'jiti';

/** One of the tests' launchers. This runs from dist/, and they are not compiled. */
export function launcherOf<Launcher>(server: 'kafka' | 'nats' | 'postgres'): Promise<Launcher> {
  return createJiti(import.meta.url).import<Launcher>(`../../test/servers/${server}.ts`);
}
