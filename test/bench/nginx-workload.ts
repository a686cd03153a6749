export const NGINX_PIPELINE = `
processors:
  - dissect:
      field: message
      patterns:
        - '%{ip} - %{user} [%{time}] "%{method} %{path} %{protocol}" %{status} %{size} "%{referrer}" "%{agent}"'
  - date:
      field: time
      formats: ['%d/%b/%Y:%H:%M:%S %z']
transform:
  - fields: [ip, user, method, path, protocol, referrer, agent]
    type: string
  - field: status
    type: int32
  - field: size
    type: int64
  - field: time
    type: time
    index: timestamp
`;

const METHODS = ['GET', 'GET', 'GET', 'POST', 'PUT', 'DELETE'];
const STATUSES = [200, 200, 200, 200, 204, 301, 304, 404, 500];
const SECTIONS = ['api/orders', 'api/users', 'static/img', 'search', 'articles', 'cart'];
const SYSTEMS = ['X11; Linux x86_64', 'Windows NT 10.0; Win64; x64', 'Macintosh; Intel Mac OS X 14_5'];
const START = Date.UTC(2025, 0, 6);
const LINES_A_SECOND = 50;

/** Lines in the combined format, from 65,000 addresses and with nearly every path different. */
export function nginxRequests(lines: number, linesPerRequest: number): { bodies: Buffer[]; sizeSum: number } {
  let state = 1;
  const below = (limit: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = <T>(choices: readonly T[]) => choices[below(choices.length)];
  let sizeSum = 0;
  const line = (index: number) => {
    // The workers of a busy server write a little out of order.
    const [, day, month, year, clock] = new Date(START + (index / LINES_A_SECOND + below(3)) * 1000)
      .toUTCString()
      .split(' ');
    const size = below(100_000);
    sizeSum += size;
    const request = `${pick(METHODS)} /${pick(SECTIONS)}/${below(1_000_000)}?page=${below(20)} HTTP/1.1`;
    const agent = `Mozilla/5.0 (${pick(SYSTEMS)}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${100 + below(30)}.0.0.0`;
    const client = `10.20.${below(256)}.${below(256)} - - [${day}/${month}/${year}:${clock} +0000]`;
    return `${client} "${request}" ${pick(STATUSES)} ${size} "https://shop.example/${pick(SECTIONS)}" "${agent}"\n`;
  };
  const bodies = Array.from({ length: lines / linesPerRequest }, (_, request) =>
    Buffer.from(Array.from({ length: linesPerRequest }, (_, at) => line(request * linesPerRequest + at)).join('')),
  );
  return { bodies, sizeSum };
}
