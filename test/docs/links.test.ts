import { existsSync, readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { pages, ROOT, readFromRoot } from './pages.ts';

const SOURCE_FOLDERS = ['bin', 'lambdas', 'layers', 'lib', 'scripts'];

const isRelative = (link: string) => !/^\w+:/.test(link);

function resolves(from: string, link: string): boolean {
  const [file, anchor] = link.split('#');
  const path = file ? posix.join(posix.dirname(from), file) : from;
  if (anchor === undefined) return existsSync(join(ROOT, path));
  return pages.some((page) => page.path === path && page.anchors.includes(anchor));
}

test.each(pages)('the links and anchors of $path resolve', ({ path, links }) => {
  expect(links.filter(isRelative).filter((link) => !resolves(path, link))).toEqual([]);
});

test.each(pages)('the source paths that $path names exist', ({ spans }) => {
  const isPath = new RegExp(`^(${[...SOURCE_FOLDERS, 'docs', 'test', '\\.ci'].join('|')})/[\\w./-]*$`);
  expect(spans.filter((span) => isPath.test(span) && !existsSync(join(ROOT, span)))).toEqual([]);
});

test('the pages that comments, messages and the OpenAPI description name exist', () => {
  const sources = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => /\.(tsx?|c?js|json)$/.test(name))
      .map((name) => `${folder}/${name}`),
  );
  const named = [...sources, 'docs/openapi.yaml'].flatMap((path) =>
    [...readFromRoot(path).matchAll(/[a-z-]+\.md\b(#[\w-]+)?/g)].map(([link]) => ({ path, link })),
  );
  expect(named).not.toEqual([]);
  expect(named.filter(({ link }) => !resolves('README.md', `docs/${link}`))).toEqual([]);
});

test("the README's table lists each page once", () => {
  const listed = [...readFromRoot('README.md').matchAll(/^\|.*$/gm)].flatMap(
    ([row]) => row.match(/docs\/.*?\.md/g) ?? [],
  );
  expect(['README.md', ...listed].sort()).toEqual(pages.map(({ path }) => path).sort());
});
