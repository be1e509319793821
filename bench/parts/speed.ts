import { type Input, writeEvents, writeParquetEvents, writeSmallFiles } from '../event-files.ts';
import { type Finding, inTurn, type PartSettings, timeRatio } from '../findings.ts';
import { headwater, program, runTrial } from '../trial.ts';

function secondsInTurn(settings: PartSettings, runs: readonly (readonly [string[], Input])[]): Promise<number[][]> {
  const measures = runs.map((run) => async () => (await runTrial(settings.directory, ...run)).seconds);
  return inTurn(settings.rounds, measures);
}

export async function jsonLinesSpeed(settings: PartSettings): Promise<Finding[]> {
  const input = await writeEvents(settings.directory, 'jsonl', settings.rows);
  const [loop, one, two] = await secondsInTurn(settings, [
    [program('blocking-loop'), input],
    [headwater(1), input],
    [headwater(2), input],
  ]);
  return [
    timeRatio('JSON Lines, one thread, against a blocking loop', loop!, one!, ['at least', 1]),
    timeRatio('JSON Lines, two threads, against the same loop', loop!, two!, ['at least', 1.5]),
  ];
}

export async function csvSpeed(settings: PartSettings): Promise<Finding[]> {
  const input = await writeEvents(settings.directory, 'csv', settings.rows);
  const [stream, one] = await secondsInTurn(settings, [
    [program('csv-parse-stream'), input],
    [headwater(1), input],
  ]);
  return [timeRatio('CSV, one thread, against csv-parse in a stream', stream!, one!, ['at least', 5])];
}

export async function parquetSpeed(settings: PartSettings): Promise<Finding[]> {
  const input = await writeParquetEvents(settings.directory, settings.rows);
  const [plain, one] = await secondsInTurn(settings, [
    [program('plain-hyparquet'), input],
    [headwater(1), input],
  ]);
  return [timeRatio('Parquet, one thread, against plain hyparquet', plain!, one!, ['at least', 0.85])];
}

export async function watermarksSpeed(settings: PartSettings): Promise<Finding[]> {
  const input = await writeEvents(settings.directory, 'jsonl', settings.rows);
  const [plain, marked] = await secondsInTurn(settings, [
    [[...program('watermarks'), 'without'], input],
    [[...program('watermarks'), 'with'], input],
  ]);
  return [timeRatio('With watermarks, against the same job without', plain!, marked!, ['at least', 0.9])];
}

export async function smallFilesSpeed(settings: PartSettings): Promise<Finding[]> {
  const { directory, files } = settings;
  const tenth = Math.ceil(files / 10);
  const [many, few] = await secondsInTurn(settings, [
    [headwater(1), await writeSmallFiles(directory, files)],
    [headwater(1), await writeSmallFiles(directory, tenth)],
  ]);
  return [timeRatio(`Time for ${files} small files, against ${tenth}`, many!, few!, ['at most', 12])];
}
