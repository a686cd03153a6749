import { fileURLToPath } from 'node:url';

/** A folder that the build made. This code runs as part of a bundle in dist/lib. */
export function builtFolder(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}
