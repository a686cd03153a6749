import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const PACKAGE_FOLDER = /^(?:.*\/)?node_modules\/(?:@[^/]+\/)?[^/]+/;
const LICENCE_FILE = /^(?:licen[cs]e|copying|notice|third.?party)(?!.*\.[cm]?[jt]s$)/i;
const RULE = '='.repeat(80);

/** The licences of the packages whose code esbuild's `metafile` shows in a bundle; undefined if there are none. */
export function licencesOf(metafile, root) {
  const folders = Object.values(metafile.outputs)
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => PACKAGE_FOLDER.exec(path) ?? []);
  const sections = new Set([...new Set(folders)].map((folder) => sectionOf(resolve(root, folder))));
  if (sections.size === 0) return undefined;
  return ['The files in this folder contain code from these packages.\n', ...[...sections].sort()].join('\n');
}

function sectionOf(folder) {
  const read = (name) => readFileSync(join(folder, name), 'utf8').trim();
  const { name, version, license = 'see below', repository } = JSON.parse(read('package.json'));
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && LICENCE_FILE.test(entry.name))
    .map((entry) => read(entry.name));
  const body = texts.join('\n\n') || `The package has no licence file. Its source is ${repository?.url ?? repository}`;
  return `${RULE}\n${name} ${version} (${license})\n${RULE}\n\n${body}\n`;
}
