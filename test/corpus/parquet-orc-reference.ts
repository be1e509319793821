import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const corpus = process.env.HEADWATER_CORPUS ?? fileURLToPath(new URL('../../../shared/corpus', import.meta.url));

const python = process.env.HEADWATER_PYTHON ?? 'python3';

export function runPython(args) {
  try {
    return execFileSync(python, args, { encoding: 'utf8', maxBuffer: 2 ** 30 });
  } catch (cause) {
    const wayOut = 'Set HEADWATER_PYTHON to a Python that has test/corpus/parquet-orc-requirements.txt installed.';
    throw new Error(`pyarrow gave no answer. Is it missing? ${wayOut}`, { cause });
  }
}

export function readWithPyarrow(path) {
  return JSON.parse(runPython([join(import.meta.dirname, 'parquet-orc-reference.py'), path]), untag)[path];
}

function untag(_, value) {
  if (value?.$bigint !== undefined) return BigInt(value.$bigint);
  if (value?.$number !== undefined) return Number(value.$number);
  if (value?.$bytes !== undefined) return new Uint8Array(Buffer.from(value.$bytes, 'hex'));
  return value;
}
