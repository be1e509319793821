import { checkOptionNames } from '../../../actors/contracts/options.ts';
import type { InputFormat } from '../format.ts';
import { checkColumnsOption } from '../../table/column-selection.ts';

/** Apache ORC, for reading only. `columns` picks top-level columns. `T` is taken on trust. */
export function orc<T = Record<string, unknown>>(
  options: { readonly columns?: readonly string[] | undefined } = {},
): InputFormat<T> {
  checkOptionNames('orc', options, ['columns']);
  const { columns } = options;
  checkColumnsOption(columns);
  return {
    name: 'orc',
    syntax: {
      // Loaded on first use, so that other jobs start sooner.
      open: async (file, limits) => (await import('./orc-syntax.ts')).openOrc(file, limits, columns),
    },
  };
}
