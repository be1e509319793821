import { toMilliseconds, toPositiveMilliseconds } from '../../actors/contracts/duration.ts';
import { invalidOption } from '../../actors/contracts/errors.ts';
import type { SourcePlan } from '../../actors/contracts/job-plan.ts';
import {
  checkChoice,
  checkFunction,
  checkOptionNames,
  checkText,
  checkWholeNumber,
} from '../../actors/contracts/options.ts';
import type { BadRecord, Sink } from '../../actors/contracts/sink.ts';
import type { Source } from '../../actors/contracts/source.ts';
import type { WatermarkPlan, WatermarkStrategy } from '../../actors/contracts/watermarks.ts';
import type { RateLimit } from '../../machines/rate-limit.ts';
import { checkSinkShape, checkSourceShape } from './shapes.ts';

export interface FromOptions<T> {
  /** Keys the source's part of the state. Default: `'source'`. */
  readonly name?: string;
  /** Gives records their event time. Watermarks are generated only in streaming mode. */
  readonly watermarks?: WatermarkStrategy<T>;
  /** For the source as a whole, however many readers it has. */
  readonly rateLimit?: { readonly perSecond: number } | { readonly perCheckpoint: number };
  /** Ends the record's split before it. */
  readonly endWhen?: (record: T) => unknown;
  /** What becomes of input that cannot be read, and of a record for which a transform throws a `BadRecordError`. */
  readonly badRecords?: 'fail' | 'skip' | Sink<BadRecord>;
}

function alignmentOf(align: NonNullable<WatermarkStrategy<unknown>['align']>): WatermarkPlan['align'] {
  checkOptionNames('watermarks.align', align, ['maxDrift', 'group']);
  if (align.group !== undefined) checkText('watermarks.align.group', align.group);
  return { maxDriftMs: toMilliseconds('watermarks.align.maxDrift', align.maxDrift), group: align.group };
}

function watermarkPlanOf(strategy: WatermarkStrategy<unknown>): WatermarkPlan {
  checkOptionNames('watermarks', strategy, ['timestamp', 'outOfOrder', 'generator', 'idleAfter', 'align']);
  const { timestamp, outOfOrder, generator, idleAfter, align } = strategy;
  if (timestamp !== undefined) checkFunction('watermarks.timestamp', timestamp);
  if (generator !== undefined) checkFunction('watermarks.generator', generator);
  if (generator && outOfOrder !== undefined) {
    throw invalidOption('watermarks.generator takes the place of watermarks.outOfOrder. Give one of them.');
  }
  return {
    timestamp,
    generator,
    outOfOrderMs: toMilliseconds('watermarks.outOfOrder', outOfOrder ?? 0),
    idleAfterMs: idleAfter === undefined ? undefined : toPositiveMilliseconds('watermarks.idleAfter', idleAfter),
    align: align === undefined ? undefined : alignmentOf(align),
  };
}

function rateLimitOf(limit: { readonly perSecond?: number; readonly perCheckpoint?: number }): RateLimit {
  checkOptionNames('rateLimit', limit, ['perSecond', 'perCheckpoint']);
  const { perSecond, perCheckpoint } = limit;
  if ((perSecond === undefined) === (perCheckpoint === undefined)) {
    throw invalidOption('rateLimit needs either perSecond or perCheckpoint.');
  }
  if (perCheckpoint !== undefined) {
    return { per: 'checkpoint', records: checkWholeNumber('rateLimit.perCheckpoint', perCheckpoint, 1) };
  }
  if (Number.isFinite(perSecond) && perSecond! > 0) return { per: 'second', records: perSecond! };
  throw invalidOption(`rateLimit.perSecond is ${String(perSecond)}, but must be a number above 0.`);
}

export function sourcePlanFor(source: Source<unknown>, options: FromOptions<unknown>): SourcePlan {
  checkSourceShape('from()', source);
  checkOptionNames('from', options, ['name', 'watermarks', 'rateLimit', 'endWhen', 'badRecords']);
  const { name = 'source', watermarks, rateLimit, endWhen, badRecords = 'fail' } = options;
  checkText('The name of a source', name);
  if (endWhen !== undefined) checkFunction('endWhen', endWhen);
  if (typeof badRecords === 'string') checkChoice('badRecords', badRecords, ['fail', 'skip']);
  else checkSinkShape('badRecords', badRecords);
  return {
    name,
    source,
    watermarks: watermarks === undefined ? undefined : watermarkPlanOf(watermarks),
    rateLimit: rateLimit === undefined ? undefined : rateLimitOf(rateLimit),
    endWhen,
    transforms: [],
    badRecords,
  };
}
