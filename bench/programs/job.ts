import { from } from 'headwater';
import { fileSink, fileSource } from 'headwater/files';
import { type InputEvent, isKept, reshape } from './event-work.ts';

export default from(fileSource<InputEvent>(process.env.BENCH_INPUT!)).filter(isKept).map(reshape).to(fileSink('out'));
