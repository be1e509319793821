import { isFatal } from '../../../../actors/contracts/errors.ts';
import type { KafkaSettings } from '../kafka-settings.ts';
import { byTopic, idOf, type KafkaSplit, nameOf, type TopicPartition } from '../kafka-split.ts';
import { type Address, textOf } from '../address.ts';
import { ERROR_CODES, refusal, unavailable } from './broker-errors.ts';
import { BrokerLink } from './broker-link.ts';
import { loadClient } from './client.ts';

export interface Leader extends Address {
  readonly epoch: number;
}

export interface PartitionInfo extends TopicPartition {
  readonly id: string;
  readonly topicId: string | undefined;
  readonly isInternal: boolean;
  readonly leader: Leader | undefined;
}

/** In the place of a timestamp. */
const SPECIAL_TIMES = { earliest: -2n, latest: -1n, 'latest-uncommitted': -1n };
const NOT_A_REPLICA = -1;
const NOT_A_MEMBER = -1;
const GROUP_COORDINATOR = 0;
const NO_TOPIC_ID = /^[0-]*$/;

export function leaderOf(info: PartitionInfo): Leader {
  if (info.leader) return info.leader;
  throw unavailable(`Kafka has no leader for ${nameOf(info)}.`);
}

/** The questions that a source has for a cluster. Each is tried once: an error that is not fatal invites another try. */
export class Cluster {
  readonly name: string;
  readonly #settings: KafkaSettings;
  readonly #links = new Map<string, BrokerLink>();
  /** As the cluster last listed them. They serve when those that the user named are down. */
  #members: readonly Address[] = [];
  #lastAsked: Address | undefined;
  #coordinator: Address | undefined;
  #isClosed = false;

  constructor(settings: KafkaSettings) {
    this.#settings = settings;
    this.name = settings.brokers.map(textOf).join(', ');
  }

  /** @param lane Fetches have their own connection, as whatever came after one would wait for it. */
  async link(address: Address, lane: 'fetches' | 'questions' = 'questions'): Promise<BrokerLink> {
    const client = await loadClient();
    if (this.#isClosed) throw unavailable('The Kafka source is closed.');
    const key = `${lane} ${textOf(address)}`;
    let link = this.#links.get(key);
    if (!link || link.isClosed) this.#links.set(key, (link = new BrokerLink(client, address, this.#settings)));
    await link.opened;
    return link;
  }

  /** The partitions of those of these topics that exist, or of all that this user may see. No topic is created. */
  async describe(topics: string[] | null): Promise<PartitionInfo[]> {
    const client = await loadClient();
    const answer = await this.#askAnyBroker((link) =>
      link.hasTopicIds
        ? link.ask(client.metadataV12, topics, false, false)
        : link.ask(client.metadataV7, topics, false, false),
    );
    const brokers = new Map(answer.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    this.#members = [...brokers.values()];
    const sorted = answer.topics.toSorted((a, b) => (a.name! < b.name! ? -1 : 1));
    return sorted.flatMap(({ errorCode, name, topicId, isInternal, partitions }) => {
      const topic = name!;
      if (errorCode === ERROR_CODES.unknownTopicOrPartition) return [];
      if (errorCode !== 0) throw refusal(client, errorCode, `topic ${topic}`);
      return partitions
        .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
        .map(({ partitionIndex: partition, leaderId, leaderEpoch }) => {
          const address = brokers.get(leaderId);
          return {
            id: idOf({ topic, partition }),
            topic,
            partition,
            topicId: NO_TOPIC_ID.test(topicId) ? undefined : topicId,
            isInternal,
            leader: address && { ...address, epoch: leaderEpoch },
          };
        });
    });
  }

  /** By split id. For a timestamp, a partition with no message from then on is left out. */
  async listOffsets(
    partitions: readonly PartitionInfo[],
    time: keyof typeof SPECIAL_TIMES | number,
  ): Promise<Map<string, number>> {
    const timestamp = typeof time === 'number' ? BigInt(time) : SPECIAL_TIMES[time];
    const isolation = Number(this.#settings.readsCommitted && time !== 'latest-uncommitted');
    const offsets = new Map<string, number>();
    const askLeader = async ([broker, address]: [string, Address]): Promise<void> => {
      const led = partitions.filter((info) => textOf(leaderOf(info)) === broker);
      const topics = byTopic(led).map(([name, own]) => ({
        name,
        partitions: own.map((info) => ({
          partitionIndex: info.partition,
          currentLeaderEpoch: leaderOf(info).epoch,
          timestamp,
        })),
      }));
      const link = await this.link(address);
      const answer = await link.ask(link.client.listOffsetsV4, NOT_A_REPLICA, isolation, topics);
      for (const [place, { offset }] of checkedPartitions(link, answer.topics)) {
        if (offset >= 0n) offsets.set(idOf(place), Number(offset));
      }
    };
    await Promise.all([...new Map(partitions.map(leaderOf).map((leader) => [textOf(leader), leader]))].map(askLeader));
    const unanswered = typeof time === 'string' && partitions.find(({ id }) => !offsets.has(id));
    if (unanswered) throw unavailable(`Kafka gave no offset for ${nameOf(unanswered)}.`);
    return offsets;
  }

  /** By split id, for the partitions that the group has an offset in. */
  committedOffsets(partitions: readonly TopicPartition[]): Promise<Map<string, number>> {
    const topics = byTopic(partitions).map(([name, own]) => ({
      name,
      partitionIndexes: own.map(({ partition }) => partition),
    }));
    return this.#askCoordinator(async (link, groupId) => {
      const answer = await link.ask(link.client.offsetFetchV5, [{ groupId, topics }], false);
      if (answer.errorCode) throw refusal(link.client, answer.errorCode, `group ${groupId}`);
      const found = checkedPartitions(link, answer.topics).filter(([, { committedOffset }]) => committedOffset >= 0n);
      return new Map(found.map(([place, { committedOffset }]) => [idOf(place), Number(committedOffset)]));
    });
  }

  commitOffsets(splits: readonly KafkaSplit[]): Promise<void> {
    const topics = byTopic(splits).map(([name, own]) => ({
      name,
      partitions: own.map(({ partition, offset, leaderEpoch = -1 }) => ({
        partitionIndex: partition,
        committedOffset: BigInt(offset),
        committedLeaderEpoch: leaderEpoch,
        committedMetadata: '',
      })),
    }));
    return this.#askCoordinator(async (link, groupId) => {
      const answer = await link.ask(link.client.offsetCommitV6, groupId, NOT_A_MEMBER, '', null, topics);
      checkedPartitions(link, answer.topics, `group ${groupId}`);
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const link of this.#links.values()) link.close();
  }

  async #askCoordinator<Answer>(ask: (link: BrokerLink, group: string) => Promise<Answer>): Promise<Answer> {
    const group = this.#settings.group!;
    try {
      this.#coordinator ??= await this.#findCoordinator(group);
      return await ask(await this.link(this.#coordinator), group);
    } catch (error) {
      this.#coordinator = undefined;
      throw error;
    }
  }

  async #findCoordinator(group: string): Promise<Address> {
    const client = await loadClient();
    const answer = await this.#askAnyBroker((link) => link.ask(client.findCoordinatorV2, GROUP_COORDINATOR, [group]));
    const { errorCode, host, port } = answer.coordinators[0]!;
    if (errorCode !== 0) throw refusal(client, errorCode, `group ${group}`);
    return { host, port };
  }

  async #askAnyBroker<Answer>(ask: (link: BrokerLink) => Promise<Answer>): Promise<Answer> {
    const candidates = [...(this.#lastAsked ? [this.#lastAsked] : []), ...this.#settings.brokers, ...this.#members];
    let firstError: unknown;
    for (const address of new Map(candidates.map((each) => [textOf(each), each])).values()) {
      try {
        const answer = await ask(await this.link(address));
        this.#lastAsked = address;
        return answer;
      } catch (error) {
        if (isFatal(error)) throw error;
        firstError ??= error;
      }
    }
    throw firstError;
  }
}

/** Throws for the first that has an error code. */
function checkedPartitions<P extends { partitionIndex: number; errorCode: number }>(
  { client }: BrokerLink,
  topics: readonly { name: string; partitions: P[] }[],
  subject?: string,
): [TopicPartition, P][] {
  return topics.flatMap(({ name, partitions }) =>
    partitions.map((answer): [TopicPartition, P] => {
      const place = { topic: name, partition: answer.partitionIndex };
      if (answer.errorCode !== 0) throw refusal(client, answer.errorCode, subject ?? nameOf(place));
      return [place, answer];
    }),
  );
}
