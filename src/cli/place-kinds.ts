import { invalidOption } from '../../actors/contracts/errors.ts';

/** Also a URL with a slash too few, which as a path would put its password in the name of a directory. */
const SCHEME = /^(?:([a-z][a-z\d+.:-]+):\/\/|(kafka|kinesis|s3|postgres|postgresql|nats|tls):(?=\/|.*@))/i;

/** No message shows more of a URL than its scheme, since the rest may hold a password. */
export function kindOf<Kind extends string>(name: string, place: string, schemes: readonly Kind[]): Kind | 'files' {
  if (place === '') throw invalidOption(`${name} is empty. Give a path.`);
  const [, whole, cut] = SCHEME.exec(place) ?? [];
  if (cut) throw invalidOption(`${name} begins like a URL. Write ${cut}:// for one, or ./ before a local path.`);
  if (whole === undefined) return 'files';
  const kind = schemes.find((scheme) => scheme === whole.toLowerCase().replace(/^postgresql$/, 'postgres'));
  if (kind) return kind;
  const choices = schemes.length > 0 ? `, or ${schemes.map((scheme) => `${scheme}://`).join(', ')}` : '';
  throw invalidOption(
    `${name} is a URL, and ${whole.split(':', 1)[0]}:// is not supported there. Give a local path${choices}.`,
  );
}

export function checkLocalPath(name: string, path: string): void {
  kindOf(name, path, []);
}
