import type * as Library from '@platformatic/kafka';
import { loadPeer } from '../../../clients/optional-peer.ts';

export type Client = typeof Library;

/**
 * Only the client's lower layer is used: connections, logins, requests and codecs. It is called with callbacks, since
 * its promises need Node 22.
 */
export function loadClient(): Promise<Client> {
  return loadPeer('Reading Kafka', '@platformatic/kafka@2.15', () => import('@platformatic/kafka'));
}
