// A small HTTP client for the tests.
import http from "node:http";

const agent = new http.Agent({ keepAlive: true });

/** Unlike fetch, this can send any header, Host included. */
export function request(
  url,
  { method = undefined, body = undefined, headers = {} }: Record<string, unknown> = {},
) {
  const content =
    body === undefined || typeof body === "string" || Buffer.isBuffer(body)
      ? body
      : JSON.stringify(body);
  return new Promise<{
    status: number;
    headers: http.IncomingHttpHeaders;
    bytes: Buffer;
    text: string;
    json;
  }>((resolve, reject) => {
    const options = {
      method: method ?? (content === undefined ? "GET" : "POST"),
      headers,
      agent,
    } as http.RequestOptions;
    const sent = http.request(url, options, (reply) => {
      const chunks = [];
      reply.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
      reply.on("end", () => {
        const bytes = Buffer.concat(chunks);
        resolve({
          status: reply.statusCode,
          headers: reply.headers,
          bytes,
          get text() {
            return bytes.toString();
          },
          get json() {
            return JSON.parse(bytes.toString());
          },
        });
      });
    });
    sent
      .on("error", (error) =>
        sent.reusedSocket ? resolve(request(url, { method, body, headers })) : reject(error),
      )
      .end(content);
  });
}

export const basic = (user, password) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`,
});
