/**
 * A server's address as it may be shown and stored: no user, password or query. It works on the text, since a password
 * with an unescaped `/`, `?` or `#` makes a URL parser fail or take it for something else.
 */
export function withoutSecrets(address: string): string {
  return address.replace(/^([a-z][a-z\d+.-]*:\/\/)?.*@/is, '$1').replace(/[?#].*$/s, '');
}
