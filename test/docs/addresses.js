// Keeps the manual's commands on the test's own server. It is JavaScript because gate.js runs it without a build.

/** @typedef {{ http: number, mysql: number, postgres: number }} Ports */

const HOST = '127.0.0.1';

/** A block's text with `ports` in place of the default ones. Throws if it names any other address. */
export function withPorts(text, /** @type {Ports} */ ports) {
  const own = { 4000: ports.http, 4002: ports.mysql, 4003: ports.postgres };
  const replaced = text.replace(/(?<=127\.0\.0\.1:|-[pP] )400[023]\b/g, (port) => own[port]);
  const allowed = Object.values(own).map((port) => `${HOST}:${port}`);
  for (const [url, authority] of replaced.matchAll(/\w+:\/\/([^/\s'"]*)/g)) {
    if (!allowed.includes(authority)) throw new Error(`Refused: ${url} is not the test's server`);
  }
  return replaced;
}

/** Every value that `args` give one of `flags`, however it is spelled. */
function valuesOf(args, ...flags) {
  return args.flatMap((arg, index) => {
    if (flags.includes(arg)) return args[index + 1];
    const flag = flags.find((name) => arg.startsWith(name.length === 2 ? name : `${name}=`));
    return flag ? arg.slice(flag.length).replace(/^=/, '') : [];
  });
}

const areAll = (values, isOwn) => values.length > 0 && values.every(isOwn);

const wire = (protocol, portFlag) => (args, ports) =>
  areAll(valuesOf(args, '-h', '--host'), (host) => host === HOST) &&
  areAll(valuesOf(args, portFlag, '--port'), (port) => port === String(ports[protocol])) &&
  !args.some((arg) => /\b(host|hostaddr|port)=|:\/\/|^(-S|--socket)/.test(arg)) &&
  args;

const urlOf = (ports) => `http://${HOST}:${ports.http}`;
const isOn = (ports) => (url) => `${url}/`.startsWith(`${urlOf(ports)}/`);

function millrace([command, ...rest], ports) {
  if (rest.some((arg) => /(^|[=:])\/|^(--backend=)?aws$|secret/.test(arg))) return false;
  if (command === 'check') return [command, ...rest];
  if (command !== 'start') return !valuesOf(rest, '--url').length && [command, ...rest, '--url', urlOf(ports)];
  const isAddress = (arg) => /^--\w+-addr\b/.test(arg);
  const others = rest.filter((arg, index) => !isAddress(arg) && !/^--\w+-addr$/.test(rest[index - 1] ?? ''));
  return [command, ...others, ...Object.keys(ports).map((protocol) => `--${protocol}-addr=${HOST}:0`)];
}

/** For each program that can open a connection: the arguments to run it with, or false. */
const CLIENTS = {
  curl: (args, ports) =>
    areAll(
      args.filter((arg) => /^\w+:\/\//.test(arg)),
      isOn(ports),
    ) && ['--disable', '--silent', '--fail-with-body', '--connect-to', `::${HOST}:${ports.http}`, ...args],
  aws: (args, ports) => args[0] === 'athena' && areAll(valuesOf(args, '--endpoint-url'), isOn(ports)) && args,
  psql: wire('postgres', '-p'),
  mariadb: wire('mysql', '-P'),
  mysql: wire('mysql', '-P'),
  millrace,
  npx: ([name, ...args], ports) => name === 'millrace' && millrace(args, ports),
  npm: ([script, dashes = '--', ...args], ports) =>
    script === 'start' && dashes === '--' && millrace([script, ...args], ports),
};

export const CLIENT_NAMES = Object.keys(CLIENTS);

/** The arguments, as the shell has expanded them, made safe to run. Throws unless they lead to the test's server. */
export function checkedArguments(program, args, /** @type {Ports} */ ports) {
  const checked = CLIENTS[program](args, ports);
  if (!checked) throw new Error(`Refused: "${program} ${args.join(' ')}" could reach beyond the test's server`);
  return checked;
}
