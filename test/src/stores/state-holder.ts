// A process that opens the state when it is told to, says how that went, and holds it until it is killed.
import { directoryStore } from '../../../src/stores/directory-store.ts';

process.on('message', (state: string) => {
  directoryStore(state)
    .open()
    .then((session) => session.claim())
    .then(
      () => process.send!('open'),
      (error) => process.send!(error.code),
    );
});
process.send!('ready');
