import { expect, it } from 'vitest';
import { serviceCopyName } from '../../src/cli/commands/copy-identity.ts';
import { copyNameOf, stateFolderName } from '../../src/cli/job-names.ts';

// A command finds its state by these. With another name it would start over, and write everything twice.
it('gives the default names that earlier versions gave', () => {
  expect([
    copyNameOf('/data/orders/**/*.csv', '/data/out'),
    serviceCopyName('s3://shop/orders/', 's3://lake/paid/', undefined),
    serviceCopyName('kinesis://orders', 's3://lake/paid', undefined),
    serviceCopyName('kafka://broker:9092/orders', 'postgres://loader@db:5432/shop', 'sales.orders'),
    stateFolderName('orders/eu'),
  ]).toEqual([
    'copy-orders-ddb117d9a232',
    'copy-orders-7fcdbc3c9efa',
    'copy-orders-421e68dc4e2b',
    'copy-orders-fb935b26607c',
    'orders-eu-df09ed5999ef',
  ]);
});
