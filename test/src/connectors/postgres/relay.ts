import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A network between a client and the test's server, which the test can break. */
export async function startRelay(serverUrl) {
  const url = new URL(serverUrl);
  const serverPort = Number(url.port);
  const [clients, servers] = [new Set(), new Set()];
  const relay = {
    url: '',
    isDown: false,
    /**
     * Sees what a client sends. 'cut' passes it on and ends the connection before the answer. 'strand' ends only the
     * client's side, so that the server waits. 'hold' passes nothing more on, and leaves both sides waiting.
     */
    onSend: () => undefined,
    cutAll: () => [...clients, ...servers].forEach((socket) => socket.destroy()),
  };
  const listener = createServer({ noDelay: true }, (client) => {
    if (relay.isDown) return void client.destroy();
    const server = connect({ port: serverPort, host: '127.0.0.1', noDelay: true });
    let fate;
    clients.add(client);
    servers.add(server);
    client.on('error', () => undefined).on('close', () => fate === 'strand' || server.end());
    server.on('error', () => undefined).on('close', () => client.end());
    server.on('data', (bytes) => fate || client.write(bytes));
    client.on('data', (bytes) => {
      if (fate) return;
      fate = relay.onSend(bytes.toString('latin1'));
      if (!fate || fate === 'cut') server.write(bytes);
      if (fate === 'cut' || fate === 'strand') client.destroy();
    });
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  url.port = listener.address().port;
  relay.url = url.href;
  onTestFinished(() => {
    listener.close();
    relay.cutAll();
  });
  return relay;
}

/** For `onSend`: the fate of the first message that holds the text. */
export function atFirst(text, fate) {
  const onSend = (sent) => {
    if (onSend.hasHappened || !sent.includes(text)) return undefined;
    onSend.hasHappened = true;
    return fate;
  };
  return onSend;
}
