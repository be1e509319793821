import { fileSink } from 'headwater/files';
import { isKept, reshape } from '../programs/event-work.ts';
import { events } from './events.ts';

export default (await events()).filter(isKept).map(reshape).to(fileSink('out'));
