export interface Row {
  readonly id: number;
  readonly at: number;
  readonly name: string;
  readonly action: string;
  readonly country: string;
  readonly amount: number;
  readonly page: string;
}

export const COLUMNS = 'id bigint, at bigint, name text, action text, country text, amount numeric(9, 2), page text';

const ACTIONS = ['view', 'cart', 'order', 'ping'];
const COUNTRIES = ['DE', 'FR', 'JP', 'US', 'BR', 'IN', 'NG'];

/** Made in memory, so that no reading or parsing hides the cost of loading. */
export function rowAt(id: number): Row {
  const noise = Math.imul(id, 0x9e3779b1) >>> 0;
  return {
    id,
    at: 1_700_000_000_000 + id * 7,
    name: `user-${noise % 100_000}`,
    action: ACTIONS[noise >>> 30]!,
    country: COUNTRIES[noise % COUNTRIES.length]!,
    amount: (noise % 49_999) / 100,
    page: `/p/${noise % 9973}`,
  };
}
