import { from, sequence } from 'headwater';
import { postgresSink } from 'headwater/postgres';

export default ({ connection, table, count, perSecond }) =>
  from(sequence(1, count, { splits: 4 }), { rateLimit: perSecond && { perSecond } })
    .map((id) => ({ id }))
    .to(postgresSink({ connection, table }));
