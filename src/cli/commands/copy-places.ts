import { invalidOption } from '../../../actors/contracts/errors.ts';
import { kindOf } from '../place-kinds.ts';

export const STANDARD_OUTPUT = '-';

export type InputKind = 'files' | 's3' | 'kafka' | 'kinesis';
export type OutputKind = 'files' | 's3' | 'postgres' | 'standard-output';

export function inputKindOf(from: string): InputKind {
  if (from === '-') {
    throw invalidOption('FROM cannot be standard input, which cannot be read twice. Save it to a file.');
  }
  return kindOf('FROM', from, ['s3', 'kafka', 'kinesis']);
}

export function outputKindOf(to: string): OutputKind {
  return to === STANDARD_OUTPUT ? 'standard-output' : kindOf('TO', to, ['s3', 'postgres']);
}
