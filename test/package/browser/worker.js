import { runReader } from 'headwater/actors';
import { squares } from './squares.js';

runReader(squares, {
  send: (letter) => postMessage(letter),
  listen: (receive) => addEventListener('message', ({ data }) => receive(data)),
  close: () => close(),
});
