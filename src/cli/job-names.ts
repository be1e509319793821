import { realpathSync } from 'node:fs';
import { basename, dirname, join, parse, relative, resolve } from 'node:path';
import { sha256Hex } from '../bytes/sha256.ts';
import { checkedS3Path } from '../connectors/files/s3/s3-path.ts';

export const STATE_FOLDER = '.headwater';

const PLAIN_NAME = /^\w[\w.-]{0,99}$/;

/** Absolute, and with links resolved as far as the path exists. */
export function normalPath(path: string): string {
  const absolute = resolve(path);
  try {
    return realpathSync.native(absolute);
  } catch {
    return dirname(absolute) === absolute ? absolute : join(normalPath(dirname(absolute)), basename(absolute));
  }
}

/** `s3://bucket/out` and `s3://bucket/out/` are one folder. */
export function normalS3Path(argumentName: string, path: string): string {
  return checkedS3Path(argumentName, path).replace(/\/$/, '');
}

export function copyName(from: string, to: string): string {
  return copyNameOf(normalPath(from), to === '-' ? to : normalPath(to));
}

/** From normalised places. States are found by this name: a change to it would make every copy start over. */
export function copyNameOf(source: string, destination: string): string {
  const label = source.split(/[*?[{]/, 1)[0]!;
  return withDigest(`copy-${basename(label)}`, JSON.stringify([source, destination]));
}

export function moduleName(path: string): string {
  return parse(normalPath(path)).name;
}

/** `a/job.ts` and `b/job.ts` have one name, and must not resume from each other's state. */
export function moduleStateFolderName(path: string): string {
  const name = moduleName(path);
  const folder = relative(normalPath('.'), dirname(normalPath(path)));
  return folder === '' ? stateFolderName(name) : withDigest(name, join(folder, name));
}

/** One path segment, whatever the name holds. */
export function stateFolderName(name: string): string {
  return PLAIN_NAME.test(name) ? name : withDigest(name, name);
}

function withDigest(label: string, identity: string): string {
  const words = label.slice(0, 40).match(/\w+/g) ?? [];
  return [...words, sha256Hex(identity).slice(0, 12)].join('-');
}
