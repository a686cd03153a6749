/** Compiles each run of equal texts once: a format, a pattern or a path is nearly always that of the row before. */
export function remembering<T>(compile: (text: string) => T): (text: string) => T {
  let last: { text: string; compiled: T } | undefined;
  return (text) => {
    if (last?.text !== text) last = { text, compiled: compile(text) };
    return last.compiled;
  };
}
