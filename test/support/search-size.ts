import { inject } from 'vitest';

/**
 * The size of a search: `quick` in `npm test`, and `long` in `npm run test:long`, which runs every test file that
 * imports this module.
 */
export function searchSize(quick, long) {
  return inject('isLong') ? long : quick;
}
