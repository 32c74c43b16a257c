// Reads HTTPS_PROXY, HTTP_PROXY and NO_PROXY, and says which proxy a URL is reached through.
import { BlockList, isIP } from "node:net";
import { unescape } from "node:querystring";
import { UserError } from "../../support/errors";

export interface Proxy {
  /** Messages name the proxy by this alone, because its URL may hold a password. */
  variable: string;
  secure: boolean;
  host: string;
  port: number;
  /** Its credentials, if it has any. */
  headers: Record<string, string>;
}

export type ProxyChoice = (url: URL) => Proxy | undefined;

const bareHost = (host: string): string => host.replace(/^\[|\]$|\.$/g, "");
const portOf = (url: URL): number => Number(url.port || (url.protocol === "https:" ? 443 : 80));

/** The name in lower case wins, as it does in curl. */
function variableIn(env: NodeJS.ProcessEnv, name: string): [name: string, value: string] {
  const used = env[name.toLowerCase()]?.trim() ? name.toLowerCase() : name;
  return [used, env[used]?.trim() ?? ""];
}

function parseProxy([variable, value]: [string, string]): Proxy | undefined {
  if (!value) return undefined;
  const url = URL.parse(value.includes("://") ? value : `http://${value}`);
  if (!url || !/^https?:$/.test(url.protocol) || url.pathname + url.search + url.hash !== "/") {
    throw new UserError(
      `${variable} must have the form http://HOST:PORT or https://HOST:PORT. It may have USER:PASSWORD@ before the host, with any / ? or # percent-encoded`,
    );
  }
  const pair = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`);
  return {
    variable,
    secure: url.protocol === "https:",
    host: bareHost(url.hostname),
    port: portOf(url),
    headers: url.username ? { "proxy-authorization": `Basic ${pair.toString("base64")}` } : {},
  };
}

function isInNetwork(address: string, network: string, bits: string | undefined): boolean {
  const [family, allBits] =
    isIP(network) === 6 ? (["ipv6", 128] as const) : (["ipv4", 32] as const);
  if (isIP(address) !== isIP(network) || Number(bits) > allBits) return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits ?? allBits), family);
  return list.check(address, family);
}

/** Whether one entry of NO_PROXY takes in the URL. No name is looked up. */
function covers(entry: string, url: URL): boolean {
  if (entry === "*") return true;
  const [, place = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && Number(port) !== portOf(url)) return false;
  const [, written = "", bits] = /^(.*?)(?:\/(\d+))?$/.exec(place) ?? [];
  const [name, host] = [bareHost(written).replace(/^\*?\./, ""), bareHost(url.hostname)];
  if (isIP(name)) return isInNetwork(host, name, bits);
  return !isIP(host) && (host === name || host.endsWith(`.${name}`));
}

export function proxiesIn(env: NodeJS.ProcessEnv): ProxyChoice {
  const secure = parseProxy(variableIn(env, "HTTPS_PROXY"));
  const plain = parseProxy(variableIn(env, "HTTP_PROXY"));
  const [, list] = variableIn(env, "NO_PROXY");
  const exceptions = list.toLowerCase().match(/[^\s,]+/g) ?? [];
  return (url) => {
    if (exceptions.some((entry) => covers(entry, url))) return undefined;
    return url.protocol === "https:" ? secure : plain;
  };
}
