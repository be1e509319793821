import type { Counts } from '../../../machines/checkpoint.ts';

/** Not `toLocaleString`, whose first call loads locale data and slows every start. */
export function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Rounded down, so that 100% means all. */
export function percentage(share: number): string {
  return `${Math.floor(share * 100)}%`;
}

export function timeSpan(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${seconds}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

export function recordCounts({ read, written, badRecords }: Omit<Counts, 'lateRecords'>): string {
  return `${grouped(read)} read, ${grouped(written)} written${badRecords > 0 ? `, ${grouped(badRecords)} bad` : ''}`;
}
