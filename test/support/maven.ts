import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder } from './cache.js';
import { output } from './child.js';

/** The class path of a POM's dependencies, which Maven fetches the first time. */
export async function mavenClassPath(name: string, pom: string): Promise<string> {
  const copy = ['-B', '-q', '-f', pom, 'dependency:copy-dependencies'];
  const jars = await cachedFolder(name, readFileSync(pom), (folder) =>
    output('mvn', [...copy, `-DoutputDirectory=${folder}`]),
  );
  return join(jars, '*');
}
