import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const MONTHS = 12;
export const ORDERS_PER_MONTH = 100_000;

const isPaid = (id: number): boolean => id % 4 !== 0;

/** Writes one CSV file for each month, and gives the ids of the orders that are paid. */
export function writeSampleOrders(directory: string): Set<string> {
  const paidIds = new Set<string>();
  mkdirSync(directory);
  for (let month = 0; month < MONTHS; month++) {
    let text = 'id,status,total,address\n';
    for (let id = month * ORDERS_PER_MONTH; id < (month + 1) * ORDERS_PER_MONTH; id++) {
      text += `${id},${isPaid(id) ? 'paid' : 'open'},${(id % 9973) / 100},"${id % 200} Mill Lane,\nRiverton"\n`;
      if (isPaid(id)) paidIds.add(String(id));
    }
    writeFileSync(join(directory, `month-${String(month + 1).padStart(2, '0')}.csv`), text);
  }
  return paidIds;
}
