import { FatalError } from '../../actors/contracts/errors.ts';

/**
 * Loads a client library that the user installs only if they need it.
 * @param packages All that `purpose` needs, as `npm install` takes them, so that one command is enough.
 */
export async function loadPeer<T>(purpose: string, packages: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (!/^(ERR_)?MODULE_NOT_FOUND$/.test(String((cause as { code?: unknown } | null)?.code))) throw cause;
    throw new FatalError(`${purpose} needs a client that is not installed. Run: npm install ${packages}`, {
      code: 'CLIENT_MISSING',
      cause,
    });
  }
}
