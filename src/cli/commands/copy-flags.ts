import { invalidOption } from '../../../actors/contracts/errors.ts';
import type { InputKind, OutputKind } from './copy-places.ts';

interface Rule {
  readonly options: readonly string[];
  readonly argument: 'FROM' | 'TO';
  readonly kinds: readonly (InputKind | OutputKind)[];
  readonly needs: string;
}

const RULES: readonly Rule[] = [
  {
    options: ['delimiter', 'quote', 'header', 'columns', 'skipRows', 'encoding', 'maxRecordBytes', 'maxBlockBytes'],
    argument: 'FROM',
    kinds: ['files', 's3'],
    needs: 'files',
  },
  {
    options: ['start', 'reset', 'assigner', 'envelope'],
    argument: 'FROM',
    kinds: ['kafka', 'kinesis'],
    needs: 'kafka:// or kinesis://',
  },
  { options: ['group', 'tls', 'sasl', 'skipTombstones'], argument: 'FROM', kinds: ['kafka'], needs: 'kafka://' },
  { options: ['table', 'upsertKey', 'rejectsTable'], argument: 'TO', kinds: ['postgres'], needs: 'postgres://' },
  {
    options: ['toFormat', 'spreadsheet', 'compression'],
    argument: 'TO',
    kinds: ['files', 's3', 'standard-output'],
    needs: 'files',
  },
];

/** A flag that was ignored would look as if it had worked: think of --tls. */
export function refuseIdleFlags(options: object, kinds: { FROM: InputKind; TO: OutputKind }): void {
  for (const [name, value] of Object.entries(options)) {
    const rule = RULES.find((candidate) => candidate.options.includes(name));
    if (value === undefined || !rule || rule.kinds.includes(kinds[rule.argument])) continue;
    const flag = `--${value === false ? 'no-' : ''}${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    throw invalidOption(`${flag} applies only when ${rule.argument} is ${rule.needs}. Leave it out.`);
  }
}
