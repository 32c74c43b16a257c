// `watch` and `worker`: the commands that run until they are told to stop.
import { once } from "node:events";
import { httpFor } from "../archive/connect";
import { createLogger } from "../log/log";
import type { Logger } from "../log/log";
import type { Settings } from "../settings/schema";

const STOP_LIMIT_MS = 8000;

function stopSignal(log: Logger): AbortSignal {
  const stop = new AbortController();
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => {
      if (stop.signal.aborted) return;
      log.info(`Stopping on ${signal}`);
      stop.abort();
      // All that matters is in the ledger, so a stop that hangs can be cut short.
      setTimeout(() => process.exit(0), STOP_LIMIT_MS).unref();
    });
  }
  return stop.signal;
}

export async function watch(url: string, settings: Settings): Promise<number> {
  const log = createLogger(settings);
  const stopped = once(stopSignal(log), "abort");
  const [{ Watch }, { assertGuarded }, { startServer }, { createHandler }, { Overlays }] =
    await Promise.all([
      import("../coordinator/watch"),
      import("../web/guard"),
      import("../web/server"),
      import("../../workers/handler"),
      import("../../workers/images/overlays"),
    ]);
  assertGuarded(settings);
  const http = httpFor(url, settings);
  const service = new Watch(http, createHandler(http), settings, log);
  let server: Awaited<ReturnType<typeof startServer>> | undefined;
  try {
    server = await startServer(service, new Overlays(http), log);
    await Promise.race([service.run(), stopped]);
  } finally {
    await server?.close();
    await service.stop();
  }
  return 0;
}

export async function worker(url: string, settings: Settings): Promise<number> {
  const log = createLogger(settings);
  const stop = stopSignal(log);
  const { runWorker } = await import("../../workers/worker");
  await runWorker(httpFor(url, settings), settings, log, stop);
  return 0;
}
