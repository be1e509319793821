import { invalidOption } from '../../../actors/contracts/errors.ts';
import { checkOptionNames, checkWholeNumber } from '../../../actors/contracts/options.ts';
import type { TopicChoice } from './kafka-options.ts';
import type { TopicPartition } from './kafka-split.ts';

function checkedName(name: unknown): string {
  if (typeof name === 'string' && /^[\w.-]{1,249}$/.test(name)) return name;
  throw invalidOption(
    `'${String(name)}' is not the name of a topic, which is made of letters, digits, '.', '_' and '-'. ` +
      'Give several topics as an array, and a pattern as a RegExp.',
  );
}

/** Which partitions a source reads. */
export class Subscription {
  /** The topics that were asked for by name, and so must exist. */
  readonly names = new Set<string>();
  /** Those that were asked for by number. */
  readonly partitions: TopicPartition[] = [];
  readonly patterns: RegExp[] = [];
  readonly #wholeTopics = new Set<string>();

  constructor(topics: TopicChoice | readonly TopicChoice[] | undefined) {
    const choices = [topics ?? []].flat();
    if (choices.length === 0) throw invalidOption("topics must name at least one topic, such as ['orders'].");
    for (const choice of choices) {
      if (choice instanceof RegExp) this.patterns.push(choice);
      else if (typeof choice === 'object' && choice !== null) this.#addPartitions(choice);
      else this.#wholeTopics.add(checkedName(choice));
    }
    for (const name of this.#wholeTopics) this.names.add(name);
  }

  /** @param isInternal Kafka's own topics are read only if they are named. */
  includes({ topic, partition }: TopicPartition, isInternal = false): boolean {
    return (
      this.#wholeTopics.has(topic) ||
      // Unlike `test`, `search` keeps no place in a pattern with the flag g.
      (!isInternal && this.patterns.some((pattern) => topic.search(pattern) >= 0)) ||
      this.partitions.some((named) => named.topic === topic && named.partition === partition)
    );
  }

  #addPartitions(choice: Exclude<TopicChoice, string | RegExp>): void {
    checkOptionNames('An entry of topics', choice, ['topic', 'partitions']);
    const topic = checkedName(choice.topic);
    const partitions: unknown = choice.partitions;
    if (!Array.isArray(partitions) || partitions.length === 0) {
      throw invalidOption(`The partitions of '${topic}' must be an array of numbers, such as [0, 1].`);
    }
    this.names.add(topic);
    for (const partition of choice.partitions) {
      this.partitions.push({ topic, partition: checkWholeNumber(`A partition of '${topic}'`, partition, 0) });
    }
  }
}
