// Opens the address of the page, or says why it cannot be opened.
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { createServer } from "node:http";
import type { RequestListener, Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { Settings } from "../settings/schema";
import { UserError, causeOf, codeOf } from "../support/errors";
import { answerClientError } from "./client-error";

type Address = Settings["listen"];

export interface Listener {
  url: string;
  /** Also cuts the connections that are open. */
  close(): Promise<void>;
}

/** For an upload. */
const REQUEST_LIMIT_MS = 600_000;
/** Longer than the minute for which a proxy usually keeps an idle connection. */
const KEEP_ALIVE_MS = 72_000;

export function listenError({ host, port }: Address, error: unknown): UserError {
  const cause = {
    EADDRINUSE: "the port is already in use",
    EADDRNOTAVAIL: "this machine has no such address",
  }[codeOf(error)];
  return new UserError(
    `Cannot listen on ${host}:${port}: ${cause ?? causeOf(error)}. Choose another with --listen`,
  );
}

async function open(address: Address, answer: RequestListener): Promise<Server> {
  const options = { requestTimeout: REQUEST_LIMIT_MS, keepAliveTimeout: KEEP_ALIVE_MS };
  const server = createServer(options, answer).on("clientError", answerClientError);
  await once(server.listen(address), "listening");
  return server;
}

async function close(server: Server): Promise<void> {
  server.close().closeAllConnections();
  await once(server, "close");
}

export async function listen(address: Address, answer: RequestListener): Promise<Listener> {
  const { host } = address;
  const first = await open(address, answer).catch((error: unknown) => {
    throw listenError(address, error);
  });
  const { address: bound, port } = first.address() as AddressInfo;
  const servers = [first];
  // A client may take localhost for either family. The second one need not exist on this machine.
  const all = host === "localhost" ? await lookup(host, { all: true }).catch(() => []) : [];
  for (const { address: other } of all.filter((one) => one.address !== bound))
    await open({ host: other, port }, answer).then(
      (server) => servers.push(server),
      () => {},
    );
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${port}`,
    close: async () => void (await Promise.all(servers.map(close))),
  };
}

/** Opens the address and closes it at once. Gives the system's error, or undefined. */
export function tryListening(address: Address): Promise<unknown> {
  return open(address, (request) => request.destroy()).then(close, (error: unknown) => error);
}
