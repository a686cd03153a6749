import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { failure } from '../../layers/engine/errors/error.ts';
import { toUserError } from '../../layers/engine/errors/report.ts';
import type { TlsSettings } from '../../layers/engine/wire/settings.ts';

const TLS_HANDSHAKE = 0x16;
const HANDSHAKE_MILLISECONDS = 10_000;

/** Tells HTTPS from HTTP by a connection's first byte, so that one port can take both, or explain that it will not. */
export function acceptTls(server: Server, tls: TlsSettings): void {
  const [serve] = server.listeners('connection') as [(this: Server, socket: Socket) => void];
  server.off('connection', serve).on('connection', (socket: Socket) => {
    const drop = () => socket.destroy();
    const deadline = setTimeout(drop, HANDSHAKE_MILLISECONDS);
    const hand = (ready: Socket) => {
      clearTimeout(deadline);
      serve.call(server, ready);
      ready.resume();
    };
    socket.on('error', drop).once('end', drop);
    socket.once('close', () => clearTimeout(deadline));
    socket.once('data', (first: Buffer) => {
      socket.off('end', drop);
      if (first[0] !== TLS_HANDSHAKE && tls.required) return void socket.end(refusal());
      socket.pause().unshift(first);
      if (first[0] !== TLS_HANDSHAKE) return hand(socket);
      const secure = new TLSSocket(socket, { isServer: true, secureContext: tls.context });
      secure.on('error', drop).once('secure', () => hand(secure));
    });
  });
}

function refusal(): string {
  const { code, message } = toUserError(failure('AccessDenied', 'This server requires TLS; use https://'));
  const body = JSON.stringify({ code, error: message });
  const headers = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
  return `HTTP/1.1 403 Forbidden\r\n${headers}\r\n\r\n${body}`;
}
