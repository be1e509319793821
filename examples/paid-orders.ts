// headwater run paid-orders.ts, in a directory that has orders/
import { from } from 'headwater';
import { csv, fileSink, fileSource, jsonLines } from 'headwater/files';

export default from(fileSource('orders/**/*.csv', { format: csv() }))
  .filter((order) => order.status === 'paid')
  .map((order) => ({ id: order.id, total: Number(order.total) }))
  .to(fileSink('paid/', { format: jsonLines() }));
