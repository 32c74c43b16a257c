// Says whether the archive is reached through a proxy.
import { proxiesIn } from "../archive/http/proxy-variables";

export function describeRoute(url: URL): string {
  const proxy = proxiesIn(process.env)(url);
  if (proxy) return `${url.host} is reached through the proxy in ${proxy.variable}`;
  const variable = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  return `${url.host} is reached directly, because ${variable} is not set or NO_PROXY names it`;
}
