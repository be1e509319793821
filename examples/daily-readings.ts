// Sorts readings.csv into one folder for each day. The argument is how many readings to take each second.
import { from, run } from 'headwater';
import { csv, fileSink, fileSource } from 'headwater/files';
import type { Reading } from './sample-readings.ts';

const job = from(fileSource('readings.csv', { format: csv<Reading>() }), {
  watermarks: { timestamp: (reading) => Date.parse(reading.time), outOfOrder: '2h' },
  rateLimit: { perSecond: Number(process.argv[2]) },
}).to(fileSink('by-day/', { partitionBy: 'day' }));

// In batch mode, the default for a file, every day would be marked complete only at the end.
await run(job, { state: '.headwater/daily-readings', mode: 'streaming', checkpointInterval: '100ms' });
