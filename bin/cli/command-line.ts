import { MillraceError, statusOf } from '../../layers/engine/errors/error.ts';
import { formatStack } from '../../layers/engine/errors/report.ts';
import manifest from '../../package.json' with { type: 'json' };
import { checkFlags } from './check-flags.ts';
import { ServerError } from './client/server-error.ts';
import { exportFlags, importFlags, sqlFlags } from './client-flags.ts';
import { describeFlags, type Environment, type Flags, readSettings, UsageError, variableOf } from './flags.ts';
import { startFlags } from './start-flags.ts';
import { say } from './terminal.ts';

interface Command {
  readonly summary: string;
  readonly flags: Flags;
  /** Resolves to the exit code. */
  run(args: readonly string[], environment: Environment): Promise<number>;
}

// A command's code is loaded only once its flags are known to be good.
const commands = new Map<string, Command>([
  [
    'start',
    {
      summary: 'Run the database server',
      flags: startFlags,
      async run(args, environment) {
        const settings = readSettings(startFlags, args, environment);
        await (await import('./start.ts')).start(settings, environment);
        return 0;
      },
    },
  ],
  [
    'sql',
    {
      summary: 'Run SQL on a server: statements, a file, or a shell',
      flags: sqlFlags,
      async run(args, environment) {
        const settings = readSettings(sqlFlags, args, environment);
        return (await import('./sql/sql.ts')).runSql(settings);
      },
    },
  ],
  [
    'import',
    {
      summary: 'Load a CSV, TSV, JSON, NDJSON, line protocol or Parquet file into a table',
      flags: importFlags,
      async run(args, environment) {
        const settings = readSettings(importFlags, args, environment);
        return (await import('./import/import.ts')).runImport(settings);
      },
    },
  ],
  [
    'export',
    {
      summary: 'Save a table or a query as Parquet, CSV, NDJSON or JSON',
      flags: exportFlags,
      async run(args, environment) {
        const settings = readSettings(exportFlags, args, environment);
        return (await import('./export.ts')).runExport(settings);
      },
    },
  ],
  [
    'check',
    {
      summary: 'Read all of a store; exit with 3 if it is damaged, or 4 if records are set aside',
      flags: checkFlags,
      async run(args, environment) {
        const settings = readSettings(checkFlags, args, environment);
        return (await import('./check.ts')).check(settings, environment);
      },
    },
  ],
]);

/** Resolves to the exit code: 1 for a failure, 2 for a command that was typed wrong, or a server error's own. */
export async function runCommandLine(args: readonly string[], environment: Environment): Promise<number> {
  const [name = 'help', ...rest] = args;
  const command = commands.get(name);
  try {
    if (name === 'help' || args.includes('--help') || args.includes('-h'))
      console.log(help(name === 'help' ? rest[0] : name));
    else if (args.includes('--version') || args.includes('-V')) console.log(`millrace ${manifest.version}`);
    else if (command) return await command.run(rest, environment);
    else throw new UsageError(`There is no command "${name}"; the commands are: ${[...commands.keys()].join(', ')}`);
    return 0;
  } catch (error) {
    if (error instanceof UsageError) {
      say(`millrace: ${error.message}\nSee "millrace ${command ? `${name} ` : ''}--help".`);
      return 2;
    }
    say(`millrace: ${describe(error)}`);
    return error instanceof ServerError ? error.exitCode : 1;
  }
}

/** Whoever starts the server may see paths and causes, but needs the stack only for a bug. */
function describe(error: unknown): string {
  if (error instanceof ServerError) return error.message;
  if (!(error instanceof MillraceError) || statusOf(error) === 'Internal') return `failed\n${formatStack(error)}`;
  return error.cause instanceof Error ? `${error.message} (${error.cause.message})` : error.message;
}

function help(name = ''): string {
  const command = commands.get(name);
  if (command) {
    const flags = Object.entries(command.flags);
    const argument = flags.find(([, flag]) => flag.isArgument)?.[1].placeholder;
    const variables = flags.flatMap(([flagName, flag]) => (flag.isTypedOnly ? [] : variableOf(flagName)));
    const environment =
      variables.length < flags.length
        ? `These can be set in the environment: ${variables.join(', ')}.`
        : 'Each flag can also be set in the environment: --data-home as MILLRACE_DATA_HOME, and so on.';
    return `${command.summary}.

Usage: millrace ${name} ${argument ? `${argument} ` : ''}[flags]

${describeFlags(command.flags)}

${environment}`;
  }
  return `${manifest.description}.

Usage: millrace <command> [flags]

${[...commands].map(([word, { summary }]) => `  ${word.padEnd(9)}  ${summary}`).join('\n')}

  --help     Show this page, or after a command, its flags
  --version  Show the version`;
}
