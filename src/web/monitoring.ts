// The routes for Prometheus and for probes. They need no token, and name no instance.
import type { Watch } from "../coordinator/watch";

export interface MonitoringReply {
  status: number;
  type: string;
  body: string;
}

type Route = (watch: Watch) => MonitoringReply | Promise<MonitoringReply>;

export function jsonReply(status: number, value: object): MonitoringReply {
  return { status, type: "application/json; charset=utf-8", body: JSON.stringify(value) };
}

const ROUTES: Partial<Record<string, Route>> = {
  "/healthz": () => jsonReply(200, { alive: true }),
  "/readyz"(watch) {
    const { ready, problems } = watch.status();
    return jsonReply(ready ? 200 : 503, { ready, problems });
  },
  async "/metrics"({ metrics: { registry } }) {
    return { status: 200, type: registry.contentType, body: await registry.metrics() };
  },
};

/** Undefined for a request that belongs to the page or the API. */
export function monitoringRoute(method = "", url = ""): Route | undefined {
  if (method !== "GET" && method !== "HEAD") return undefined;
  const path = URL.parse(url, "http://localhost")?.pathname;
  return path?.startsWith("/") ? ROUTES[path] : undefined;
}
