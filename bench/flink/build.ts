import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { createJiti } from 'jiti';

interface Launching {
  readonly installed: (name: string, install: (directory: string) => Promise<unknown>) => Promise<string>;
  readonly execute: (command: string, args: string[]) => Promise<unknown>;
}

// The benchmark runs this file from dist/, and the tests from where it is.
const ROOT = dirname(createRequire(import.meta.url).resolve('headwater/package.json'));
const SOURCES = join(ROOT, 'bench/flink/java');
const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';

function digestOf(paths: readonly string[]): string {
  const hash = createHash('sha256');
  for (const path of paths) hash.update(readFileSync(path));
  return hash.digest('hex').slice(0, 8);
}

/** Fetches Flink and compiles the programs, once, into node_modules/.cache. Gives the arguments that `java` needs for them. */
export async function buildFlinkPrograms(): Promise<string[]> {
  const launching = join(ROOT, 'test/servers/launching.ts');
  const { installed, execute } = await createJiti(import.meta.url).import<Launching>(launching);
  const build = (command: string, args: string[]): Promise<unknown> =>
    execute(command, args).catch((cause: NodeJS.ErrnoException & { stdout?: string }) => {
      const reason = cause.code === 'ENOENT' ? 'Install a JDK of version 17 or later, and Maven.' : cause.stdout;
      throw new Error(`Flink's programs could not be built with ${command}. ${reason}`, { cause });
    });
  const pom = join(SOURCES, 'pom.xml');
  const programs = readdirSync(SOURCES)
    .filter((name) => name.endsWith('.java'))
    .map((name) => join(SOURCES, name));
  const jars = await installed(`flink-${digestOf([pom])}`, (directory) =>
    build('mvn', ['-B', '-q', '-f', pom, COPY_JARS, `-DoutputDirectory=${directory}`]),
  );
  const classes = await installed(`flink-programs-${digestOf([pom, ...programs])}`, (directory) =>
    build('javac', ['-proc:none', '--release', '17', '-cp', join(jars, '*'), '-d', directory, ...programs]),
  );
  const classPath = [classes, join(jars, '*')].join(delimiter);
  return ['-XX:-UsePerfData', '-Dorg.slf4j.simpleLogger.defaultLogLevel=error', '-cp', classPath];
}
