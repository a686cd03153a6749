import manifest from '../../../../package.json' with { type: 'json' };

export const MILLRACE_VERSION = manifest.version;

/** Drivers choose their queries by the number in front. */
export const MYSQL_VERSION = `8.4.2-Millrace-${MILLRACE_VERSION}`;

/** The release of PostgreSQL whose catalog clients should expect. */
export const POSTGRES_VERSION = { text: '16.0', number: '160000' };
