// Answers a request that is not readable HTTP, and so reaches no route.
import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { codeOf } from "../support/errors";

/** These are Fastify's words, which clients have seen since the first release. */
const BY_CODE: Record<string, [status: number, message: string]> = {
  ERR_HTTP_REQUEST_TIMEOUT: [408, "Client Timeout"],
  HPE_HEADER_OVERFLOW: [431, "Exceeded maximum allowed HTTP header size"],
};

export function answerClientError(cause: Error, socket: Duplex): void {
  const [statusCode, message] = BY_CODE[codeOf(cause)] ?? [400, "Client Error"];
  const error = STATUS_CODES[statusCode];
  const body = JSON.stringify({ error, message, statusCode });
  const head = [
    `HTTP/1.1 ${statusCode} ${error}`,
    "content-type: application/json",
    `content-length: ${body.length}`,
    "connection: close",
  ];
  if (socket.writable) socket.write([...head, "", body].join("\r\n"));
  socket.destroy();
}
