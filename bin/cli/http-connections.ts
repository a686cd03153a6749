import type { Server } from 'node:http';
import type { Socket } from 'node:net';

/** A client that has sent nothing for this long did not connect to send something now. */
const SILENT_MILLISECONDS = 1000;
/** Time for the connections that were closed to say so. */
const CLOSING_MILLISECONDS = 100;

/** The server's open connections. Past `limit` a new one takes the place of idle ones, or is closed if there are none. */
export function trackConnections(server: Server, limit: number): ReadonlyMap<Socket, number> {
  /** With the time at which each was accepted, oldest first. */
  const sockets = new Map<Socket, number>();
  const close = (socket: Socket) => sockets.delete(socket.destroy());

  function makeRoom(added: Socket): void {
    const silentSince = performance.now() - SILENT_MILLISECONDS;
    for (const [socket, acceptedAt] of sockets) {
      if (sockets.size <= limit) return;
      if (socket.bytesRead === 0 && acceptedAt < silentSince) close(socket);
    }
    if (sockets.size <= limit) return;
    server.closeIdleConnections();
    setTimeout(() => sockets.size > limit && close(added), CLOSING_MILLISECONDS).unref();
  }

  server.on('connection', (socket: Socket) => {
    sockets.set(socket, performance.now());
    socket.once('close', () => sockets.delete(socket));
    if (sockets.size > limit) makeRoom(socket);
  });
  return sockets;
}
