// Finds the user that a request names, and how far that name can be believed.
import type { IncomingMessage } from "node:http";
import { BlockList, isIP } from "node:net";
import type { Author } from "../ledger/acknowledgements";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { decodeTextFile, quote } from "../support/text";

export type AuthorOptions = Pick<
  Settings,
  "userHeader" | "trustedProxies" | "apiToken" | "readToken"
>;

const LOOPBACK = ["127.0.0.0/8", "::1"];
const ADDRESS_BITS = { ipv4: 32, ipv6: 128 };

function familyOf(address: string): keyof typeof ADDRESS_BITS {
  return isIP(address) === 6 ? "ipv6" : "ipv4";
}

export function trustedAddresses(entries = LOOPBACK): BlockList {
  const list = new BlockList();
  for (const entry of entries) {
    const [, address = "", prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    const family = familyOf(address);
    const bits = Number(prefix ?? ADDRESS_BITS[family]);
    if (!isIP(address) || bits > ADDRESS_BITS[family]) {
      throw new UserError(
        `--trusted-proxies takes IP addresses or networks, such as 10.0.0.5 or 10.0.0.0/24, and ${quote(entry)} is neither`,
      );
    }
    list.addSubnet(address, bits, family);
  }
  return list;
}

/** Both are empty unless the header is of the Basic scheme. */
export function basicCredentials(authorization = ""): { user: string; password: string } {
  const pair = Buffer.from(/^basic +(.*)$/i.exec(authorization)?.[1] ?? "", "base64");
  const colon = pair.indexOf(":");
  return {
    user: decodeTextFile(pair.subarray(0, Math.max(0, colon))),
    password: pair.subarray(colon + 1).toString(),
  };
}

function proxyUser({ headersDistinct, socket }: IncomingMessage, options: AuthorOptions): string {
  const [value, ...more] = headersDistinct[options.userHeader?.toLowerCase() ?? ""] ?? [];
  // With two values, the proxy has passed on the browser's own header beside its own.
  if (!value || more.length > 0) return "";
  // The peer of the connection: anyone can write X-Forwarded-For.
  const peer = socket.remoteAddress ?? "";
  if (!trustedAddresses(options.trustedProxies).check(peer, familyOf(peer))) return "";
  return decodeTextFile(Buffer.from(value, "latin1"));
}

/** The user in a trusted proxy's header, else the Basic user name. */
export function authorOf(request: IncomingMessage, options: AuthorOptions): Author | undefined {
  const candidates: Author[] = [
    { name: proxyUser(request, options).trim(), source: "proxy" },
    { name: basicCredentials(request.headers.authorization).user.trim(), source: "basic" },
  ];
  // People paste a token into both fields, and names go into the history and the log.
  return candidates.find(
    ({ name }) => name && ![options.apiToken, options.readToken].includes(name),
  );
}
