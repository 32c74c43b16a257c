// Why the page cannot be served at an address, for `watch` and for `doctor`.
import { once } from "node:events";
import { createServer } from "node:net";
import type { Settings } from "../settings/schema";
import { UserError, causeOf, codeOf } from "../support/errors";

type Address = Settings["listen"];

export function listenError({ host, port }: Address, error: unknown): UserError {
  const cause = {
    EADDRINUSE: "the port is already in use",
    EADDRNOTAVAIL: "this machine has no such address",
  }[codeOf(error)];
  return new UserError(
    `Cannot listen on ${host}:${port}: ${cause ?? causeOf(error)}. Choose another with --listen`,
  );
}

/** Opens the address and closes it at once. Gives the system's error, or undefined. */
export async function tryListening(address: Address): Promise<unknown> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(address), "listening");
    await once(server.close(), "close");
    return undefined;
  } catch (error) {
    return error;
  }
}
