import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import GithubSlugger from 'github-slugger';
import { marked, type Token, type Tokens } from 'marked';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export interface Block {
  readonly page: string;
  readonly language: string;
  /** The words after the language on the fence, as in `sh fails` and `yaml file=a.yaml`. */
  readonly marks: Readonly<Record<string, string>>;
  readonly text: string;
  /** What the page shows that it prints. */
  readonly output?: string;
}

export interface Page {
  /** From the repository's root. */
  readonly path: string;
  readonly anchors: readonly string[];
  readonly links: readonly string[];
  /** The text of each span of inline code. */
  readonly spans: readonly string[];
  readonly blocks: readonly Block[];
}

export const isCommand = ({ language, marks }: Block) =>
  ['sh', 'sql', 'js'].includes(language) && !marks.file && !marks.from;

export function parsePage(path: string, markdown: string): Page {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(markdown), (token) => {
    if (token.type !== 'space') tokens.push(token);
  });
  const slugger = new GithubSlugger();
  return {
    path,
    anchors: tokens.flatMap((token) => (token.type === 'heading' ? slugger.slug(token.text) : [])),
    links: tokens.flatMap((token) => (token.type === 'link' || token.type === 'image' ? token.href : [])),
    spans: tokens.flatMap((token) => (token.type === 'codespan' ? token.text : [])),
    blocks: blocksOf(path, tokens),
  };
}

function blocksOf(page: string, tokens: readonly Token[]): Block[] {
  const blocks: Block[] = [];
  let previous: Block | undefined;
  for (const token of tokens) {
    const block = token.type === 'code' ? blockOf(page, token as Tokens.Code) : undefined;
    if (block && previous && isCommand(previous) && ['text', 'json'].includes(block.language)) {
      blocks.splice(-1, 1, { ...previous, output: block.text });
    } else if (block) blocks.push(block);
    previous = block;
  }
  return blocks;
}

function blockOf(page: string, { lang, text }: Tokens.Code): Block {
  const [language, ...words] = (lang || 'text').split(' ');
  const marks = Object.fromEntries(words.map((word) => word.split('=')).map(([name, value = 'true']) => [name, value]));
  return { page, language: language!, marks, text };
}

export const readFromRoot = (path: string) => readFileSync(join(ROOT, path), 'utf8');

const guides = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));

export const pages = ['README.md', ...guides.map((name) => `docs/${name}`)].map((path) =>
  parsePage(path, readFromRoot(path)),
);
