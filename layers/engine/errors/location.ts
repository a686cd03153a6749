import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { fileURLToPath } from 'node:url';

/** One stack frame. V8 formats it only when `stack` is read, which only the log does. */
export interface CallSite {
  readonly stack?: string;
}

/** Runs `create` while V8 records at most `frames` frames for any error that it makes. */
export function withFrameLimit<T>(frames: number, create: () => T): T {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = frames;
  try {
    return create();
  } finally {
    Error.stackTraceLimit = limit;
  }
}

/** The place from which `callee` was called. */
export function callerOf(callee: (...args: never[]) => unknown): CallSite {
  const site = {};
  withFrameLimit(1, () => Error.captureStackTrace(site, callee));
  return site;
}

const FRAME = /^\s+at (?:async )?(?:.*? \()?(.+):(\d+):(\d+)\)?$/m;
const PROJECT_PATH = /^.*\/(?=(?:bin|lib|lambdas|layers|test)\/)/;

/** The first frame of `site` as `file:line:col` in the TypeScript source. */
export function locate(site: CallSite): string | undefined {
  const frame = FRAME.exec(site.stack ?? '');
  if (!frame) return undefined;
  const file = frame[1]!.startsWith('file:') ? fileURLToPath(frame[1]!) : frame[1]!;
  const [line, column] = [Number(frame[2]), Number(frame[3])];
  const origin = sourceMapOf(file)?.findEntry(line - 1, column - 1);
  if (origin && 'originalSource' in origin && origin.originalSource) {
    return `${projectPath(origin.originalSource)}:${origin.originalLine + 1}:${origin.originalColumn + 1}`;
  }
  return `${projectPath(file)}:${line}:${column}`;
}

function projectPath(file: string): string {
  const path = `/${file.replaceAll('\\', '/')}`;
  const project = path.replace(PROJECT_PATH, '');
  const dependency = path.lastIndexOf('/node_modules/');
  if (dependency >= 0 && !path.startsWith('/node_modules/millrace/', dependency)) return path.slice(dependency + 1);
  return project === path ? file : project;
}

// Maps are read on the first logged error: `--enable-source-maps` would parse them at every cold start.
const sourceMaps = new Map<string, SourceMap | undefined>();

function sourceMapOf(file: string): SourceMap | undefined {
  if (!sourceMaps.has(file)) {
    try {
      sourceMaps.set(file, new SourceMap(JSON.parse(readFileSync(`${file}.map`, 'utf8'))));
    } catch {
      sourceMaps.set(file, undefined);
    }
  }
  return sourceMaps.get(file);
}
