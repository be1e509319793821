import { rewriteKnownSeeds } from './seeds.ts';

await rewriteKnownSeeds();
