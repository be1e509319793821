import { parseAddress, textOf } from '../../connectors/kafka/address.ts';
import { parseTableName } from '../../connectors/postgres/client/names.ts';
import { copyNameOf, normalPath, normalS3Path } from '../job-names.ts';
import { kafkaAddress, kinesisStream, postgresAddress } from './copy-addresses.ts';
import { inputKindOf, outputKindOf } from './copy-places.ts';

/** The name of a copy from or to a service. States are found by it: a change would make every such copy start over. */
export function serviceCopyName(from: string, to: string, table: string | undefined): string {
  return copyNameOf(normalInput(from), normalOutput(to, table));
}

function normalInput(from: string): string {
  switch (inputKindOf(from)) {
    case 'files':
      return normalPath(from);
    case 's3':
      return normalS3Path('FROM', from);
    case 'kinesis':
      return `kinesis://${kinesisStream(from)}`;
    case 'kafka': {
      const { brokers, topics } = kafkaAddress(from);
      const addresses = new Set(brokers.map((broker, index) => textOf(parseAddress(broker, index)).toLowerCase()));
      return `kafka://${[...addresses].sort().join()}/${topics.sort().join()}`;
    }
  }
}

function normalOutput(to: string, table: string | undefined): string {
  switch (outputKindOf(to)) {
    case 'standard-output':
      return to;
    case 'files':
      return normalPath(to);
    case 's3':
      return normalS3Path('TO', to);
    case 'postgres': {
      const { host, port, database } = postgresAddress(to);
      const { schema = null, name } = parseTableName('--table', table!);
      return `postgres:${JSON.stringify([host, port, database, schema, name])}`;
    }
  }
}
